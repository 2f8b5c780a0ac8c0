// What a box or a write set may hold in place of a plain value.

/** The base of the stand-ins that a write set or a shared box may hold in place of a value. */
export abstract class Indirect {}

/** A shared value with parts that cannot be frozen (`Date`, `Map`, ...), so that every reader gets a copy. */
export class CopyOnRead extends Indirect {
  constructor(
    readonly value: unknown,
    readonly copy: (value: unknown) => unknown,
  ) {
    super();
  }
}

export type Change = (value: never) => unknown;

/** The changes that `commute` has queued for a box, as a list from the last to the first. */
export class Commute extends Indirect {
  /** What the changes make of the value in the snapshot, once a read has asked. */
  seen: { readonly value: unknown } | null = null;

  constructor(
    readonly change: Change,
    readonly previous: Commute | null,
  ) {
    super();
  }

  /** The changes queued after `earlier`, in order. */
  since(earlier: unknown): Change[] {
    const changes: Change[] = [];
    for (let link: Commute | null = this; link !== null && link !== earlier; link = link.previous) {
      changes.push(link.change);
    }
    return changes.reverse();
  }
}

/** Counts the writes that give a box the very object that it held. Such an object has probably been changed in place. */
export const rewrites: { count: number } = { count: 0 };

class Freed extends Indirect {}

/** What a write set holds for a box that the transaction frees. */
export const FREED: Indirect = new Freed();

/** The value to give a user for a stored one. */
export function expose(stored: unknown): unknown {
  return stored instanceof CopyOnRead ? stored.copy(stored.value) : stored;
}
