// The versions of thread-local boxes. Only a transaction that others interleave with can see any but the newest.

import { changeLog } from './change-log.js';
import type { Body, VBox } from './vbox.js';

/** A version that open transactions are reading, in a list from the oldest to the newest. */
export class LocalSnapshot {
  readers = 0;
  newer: LocalSnapshot | null = null;
  /** The overwritten bodies for which this is the newest snapshot that sees them. */
  readonly kept: { readonly box: VBox; readonly body: Body }[] = [];

  constructor(
    readonly version: number,
    public older: LocalSnapshot | null,
  ) {}
}

class LocalBoxes {
  /** The version of the last commit that wrote a local box. */
  clock = 0;
  private newest: LocalSnapshot | null = null;
  private readonly waiters = new WeakMap<VBox, Set<() => void>>();
  /** How many boxes have waiters, or had them when they were collected. */
  private awaited = 0;

  /** Keeps the present state readable until `unpin`. */
  pin(): LocalSnapshot {
    if (this.newest?.version !== this.clock) {
      const snapshot = new LocalSnapshot(this.clock, this.newest);
      if (this.newest !== null) this.newest.newer = snapshot;
      this.newest = snapshot;
    }
    this.newest.readers++;
    return this.newest;
  }

  /** Drops at once every body that no other snapshot sees. */
  unpin(snapshot: LocalSnapshot): void {
    if (--snapshot.readers > 0) return;
    const { older, newer } = snapshot;
    if (older !== null) older.newer = newer;
    if (newer !== null) newer.older = older;
    else this.newest = older;

    for (const kept of snapshot.kept) {
      if (older !== null && older.version >= kept.body.version) older.kept.push(kept);
      else unlink(kept.box, kept.body);
    }
  }

  /** Gives `box` a value in the commit that `clock` was just advanced for. */
  write(box: VBox, value: unknown): void {
    if (this.newest !== null && this.newest.version >= box.version) {
      box.older = { value: box.value, version: box.version, older: box.older };
      this.newest.kept.push({ box, body: box.older });
    }
    box.value = value;
    box.version = this.clock;
    changeLog.note(box);
    const waiters = this.awaited === 0 ? undefined : this.waiters.get(box);
    if (waiters === undefined) return;
    for (const wake of waiters) wake();
    waiters.clear();
  }

  /** Calls `wake` when one of `boxes` has a version after `since`. Returns a function that cancels. */
  subscribe(boxes: readonly VBox[], since: number, wake: () => void): () => void {
    for (const box of boxes) (this.waiters.get(box) ?? this.addWaitersOf(box)).add(wake);
    if (boxes.some((box) => box.version > since)) wake();
    return () => {
      for (const box of boxes) {
        const waiters = this.waiters.get(box);
        waiters?.delete(wake);
        if (waiters?.size === 0 && this.waiters.delete(box)) this.awaited--;
      }
    };
  }

  private addWaitersOf(box: VBox): Set<() => void> {
    const waiters = new Set<() => void>();
    this.waiters.set(box, waiters);
    this.awaited++;
    return waiters;
  }
}

function unlink(box: VBox, body: Body): void {
  let newer: Body = box;
  while (newer.older !== body) newer = newer.older as Body;
  newer.older = body.older;
}

/** The body of a local box that a pinned snapshot sees. */
export function bodyAt(box: VBox, snapshot: number): Body {
  let body: Body = box;
  while (body.version > snapshot) body = body.older as Body;
  return body;
}

export const localBoxes: LocalBoxes = new LocalBoxes();
