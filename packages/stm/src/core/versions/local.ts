// The versions of thread-local boxes. Only a transaction that others interleave with can see any but the newest.

import type { VBox } from '../vbox.js';
import { dependents } from './dependents.js';
import { bodyOf, Period, type VersionedValue } from './periods.js';

/** A box that only the snapshots from version `since` on can have a use for. */
interface Obsolete {
  readonly box: VBox;
  readonly since: number;
  /** Returns whether nothing leads to the box any more. */
  drop(): boolean;
}

/** A version that open transactions are reading. */
export class LocalSnapshot extends Period {
  declare next: LocalSnapshot | null;
  readers = 0;
  /** The obsolete boxes for which this is the newest snapshot that may need them. */
  obsolete: Obsolete[] | null = null;

  constructor(
    readonly version: number,
    public previous: LocalSnapshot | null,
  ) {
    super();
  }
}

class LocalBoxes {
  /** The version of the last commit that wrote a local box. */
  clock = 0;
  /** Null while nobody waits for a box. */
  onWrite: ((box: VBox) => void) | null = null;
  private newest: LocalSnapshot | null = null;

  /** False while at most one transaction is open, and that is synchronous. */
  get hasSnapshots(): boolean {
    return this.newest !== null;
  }

  /** Keeps the present state readable until `unpin`. */
  pin(): LocalSnapshot {
    if (this.newest?.version !== this.clock) {
      const snapshot = new LocalSnapshot(this.clock, this.newest);
      if (this.newest !== null) this.newest.next = snapshot;
      this.newest = snapshot;
    }
    this.newest.readers++;
    return this.newest;
  }

  /** When the last reader of `snapshot` leaves, drops the old values that no other snapshot sees. */
  unpin(snapshot: LocalSnapshot): void {
    if (--snapshot.readers > 0) return;
    const { previous, next, bodies, obsolete } = snapshot;
    if (previous !== null) previous.next = next;
    if (next !== null) next.previous = previous;
    else this.newest = previous;
    if (previous !== null && bodies !== null)
      for (const [box, body] of bodies) if (body.version <= previous.version) previous.keep(box, body);
    if (obsolete !== null) for (const thing of obsolete) dropAfter(previous, thing);
  }

  /**
   * What `snapshot` sees in a box that has been written since. Thousands of snapshots may be open, so the search runs from
   * both ends.
   */
  bodyIn(snapshot: LocalSnapshot, box: VBox): VersionedValue {
    for (let early = snapshot, late = this.newest as LocalSnapshot; ; ) {
      const first = early.bodies?.get(box);
      if (first !== undefined) return first;
      const last = late.bodies?.get(box);
      if (last !== undefined && last.version <= snapshot.version) return last;
      early = early.next as LocalSnapshot;
      late = late.previous as LocalSnapshot;
    }
  }

  /** Calls `drop` once the snapshots from version `since` on that are open now have ended. */
  afterSnapshots(box: VBox, since: number, drop: () => boolean): void {
    dropAfter(this.newest, { box, since, drop });
  }

  /** Gives `box` a value in the commit that `clock` was just advanced for. */
  write(box: VBox, value: unknown): void {
    if (this.newest !== null && this.newest.version >= box.version) this.newest.keep(box, bodyOf(box));
    box.value = value;
    box.version = this.clock;
    dependents?.noteWrite(box);
    this.onWrite?.(box);
  }
}

function dropAfter(snapshot: LocalSnapshot | null, thing: Obsolete): void {
  if (snapshot === null || snapshot.version < thing.since) {
    if (thing.drop()) snapshot?.bodies?.delete(thing.box);
    return;
  }
  snapshot.obsolete ??= [];
  snapshot.obsolete.push(thing);
}

export const localBoxes: LocalBoxes = new LocalBoxes();
