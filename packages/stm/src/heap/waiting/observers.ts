// This thread's subscriptions. Each cell counts the threads that observe it, and a commit to such a cell rings one bell.
// The thread then reads the commits that it has missed, so it looks only at the subscriptions that those concern.

import { runOutside } from '../../core/context.js';
import type { Store } from '../../core/store.js';
import type { WriteSet } from '../../core/write-set.js';
import { nextTurn } from '../../platform.js';
import { catchUp, ringObservers, visitWrites } from '../commits/records.js';
import { Header, type Memory } from '../memory/layout.js';
import type { Threads } from '../threads/threads.js';
import { keepAlive } from './keep-alive.js';
import { isDue, type Subscriber } from './subscriber.js';

export class Observers {
  private readonly byCell = new Map<number, Set<Subscriber>>();
  /** The version up to which the commits have been read, or -1 unless this thread is listening. */
  private seen = -1;
  private letGo: (() => void) | null = null;

  constructor(
    private readonly memory: Memory,
    private readonly threads: Threads,
    private readonly store: Store,
  ) {}

  /** Returns a function that removes the observer. */
  add(observer: Subscriber): () => void {
    const { byCell, memory } = this;
    if (byCell.size === 0) {
      Atomics.add(memory.header, Header.ObservingThreads, 1);
      this.letGo = runOutside(() => keepAlive(this.threads));
    }
    for (const { cell } of observer.boxes) {
      if (!byCell.has(cell)) Atomics.add(memory.observers, cell, 1);
      byCell.set(cell, (byCell.get(cell) ?? new Set<Subscriber>()).add(observer));
    }
    // A commit that missed these counts was published by now, so catching up finds it.
    if (this.seen < 0) runOutside(() => this.listen());
    else this.atLatest((latest) => this.check([observer], latest));
    return () => this.remove(observer);
  }

  /** Hears of a commit of this thread, which may end before the bell is heard. */
  noteCommit({ boxes, count }: WriteSet): void {
    for (let slot = 0; slot < count && this.byCell.size > 0; slot++) {
      for (const { wake } of this.byCell.get(boxes[slot].cell) ?? []) wake();
    }
  }

  close(): void {
    for (const observer of this.all()) {
      this.remove(observer);
      observer.wake();
    }
  }

  private remove(observer: Subscriber): void {
    const { byCell, memory } = this;
    if (byCell.size === 0) return;
    for (const { cell } of observer.boxes) {
      const others = byCell.get(cell);
      if (!others?.delete(observer) || others.size > 0) continue;
      byCell.delete(cell);
      Atomics.sub(memory.observers, cell, 1);
    }
    if (byCell.size > 0) return;
    Atomics.sub(memory.header, Header.ObservingThreads, 1);
    this.letGo?.();
    // The bell ends the pending wait, which has no other way out.
    ringObservers(memory);
  }

  private async listen(): Promise<void> {
    const { header } = this.memory;
    while (this.byCell.size > 0) {
      const rungBefore = Atomics.load(header, Header.ObserversBell);
      this.atLatest((latest) => {
        this.check(this.concernedUpTo(latest), latest);
        this.seen = latest;
      });
      const wait = Atomics.waitAsync(header, Header.ObserversBell, rungBefore);
      // Under a stream of commits, going on at once would starve the event loop.
      await (wait.async ? wait.value : new Promise<void>(nextTurn));
    }
    this.seen = -1;
  }

  /**
   * The observers to check: those of the cells in the missed commits or, if the observed cells are fewer than those
   * commits, all.
   */
  private concernedUpTo(latest: number): Iterable<Subscriber> {
    const { byCell, seen } = this;
    const concerned = new Set<Subscriber>();
    const visit = (cell: number): void => {
      for (const observer of byCell.get(cell) ?? []) concerned.add(observer);
    };
    const isShort = seen >= 0 && latest - seen <= byCell.size;
    return isShort && visitWrites(this.memory, seen, latest, this.threads.pins.oldest, visit) ? concerned : this.all();
  }

  private all(): Set<Subscriber> {
    const all = new Set<Subscriber>();
    for (const observers of this.byCell.values()) for (const observer of observers) all.add(observer);
    return all;
  }

  private check(observers: Iterable<Subscriber>, latest: number): void {
    for (const observer of observers) if (isDue(observer, this.store, latest)) observer.wake();
  }

  private atLatest(look: (latest: number) => void): void {
    const pinned = this.store.pin();
    try {
      look(this.memory.versionOf(catchUp(this.memory)));
    } finally {
      this.store.unpin(pinned);
    }
  }
}
