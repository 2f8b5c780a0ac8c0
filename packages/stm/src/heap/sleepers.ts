import { isMainThread } from 'node:worker_threads';
import { outside } from '../core/context.js';
import type { Place, Sleepers, Store, Wake } from '../core/store.js';
import type { VBox } from '../core/vbox.js';
import { addToFilter, fillFilter } from './filter.js';
import { Header, type Memory, Slot } from './layout.js';
import { catchUp, ring } from './records.js';
import { raise, type Threads } from './threads.js';

/** How often the main thread checks that another thread is still there to wake it. */
const CENSUS_MS = 500;

interface Waiter {
  readonly boxes: readonly VBox[];
  readonly since: number;
  readonly wake: Wake;
}

/** This thread's transactions that wait in `retry`. A commit to a cell in the slot's filter rings the slot's bell. */
export class HeapSleepers implements Sleepers {
  private readonly waiters = new Set<Waiter>();
  private listening = false;
  private isClosed = false;
  private readonly bell: number;
  private readonly filter: number;
  /** This thread's word and bit in `Header.Sleepers`. */
  private readonly word: number;
  private readonly bit: number;

  constructor(
    private readonly memory: Memory,
    private readonly threads: Threads,
    private readonly store: Store,
  ) {
    const index = threads.slot / Slot.Words;
    this.bell = threads.slot + Slot.Bell;
    this.filter = threads.slot + Slot.Filter;
    this.word = index >> 5;
    this.bit = 1 << index;
    this.disarm();
  }

  join(): Place {
    return this;
  }

  leave(): void {}

  poll(): void {
    for (const waiter of this.waiters) this.check(waiter);
  }

  sleep(boxes: readonly VBox[], since: number, ms: number): boolean {
    try {
      const rung = Atomics.load(this.memory.slots, this.bell);
      this.arm(boxes);
      if (this.haveChanged(boxes, since)) return true;
      Atomics.wait(this.memory.slots, this.bell, rung, ms);
      return this.haveChanged(boxes, since);
    } finally {
      if (this.waiters.size === 0) this.disarm();
    }
  }

  subscribe(boxes: readonly VBox[], since: number, wake: Wake): () => void {
    const waiter: Waiter = { boxes, since, wake };
    this.waiters.add(waiter);
    if (this.listening) this.check(waiter);
    else outside(() => this.listen());
    return () => {
      // The bell ends the pending wait, which has no other way out.
      if (this.waiters.delete(waiter) && this.waiters.size === 0) ring(this.memory.slots, this.threads.slot);
    };
  }

  /** Wakes every waiter. The slot is not touched again, since it is about to be another thread's. */
  close(): void {
    if (this.isClosed) return;
    for (const waiter of this.waiters) waiter.wake();
    this.waiters.clear();
    this.disarm();
    ring(this.memory.slots, this.threads.slot);
    this.isClosed = true;
  }

  private async listen(): Promise<void> {
    const { slots } = this.memory;
    this.listening = true;
    // A pending waitAsync does not keep Node alive, so a timer does, while another thread could commit.
    const keepAlive = setInterval(() => this.holdOpenWhileWakeable(keepAlive), CENSUS_MS);
    while (!this.isClosed) {
      const rung = Atomics.load(slots, this.bell);
      fillFilter(slots, this.filter, false);
      for (const waiter of this.waiters) this.check(waiter);
      if (this.waiters.size === 0) break;
      await Atomics.waitAsync(slots, this.bell, rung).value;
    }
    clearInterval(keepAlive);
    if (!this.isClosed) this.disarm();
    this.listening = false;
  }

  private holdOpenWhileWakeable(timer: NodeJS.Timeout): void {
    // A worker that has yet to attach keeps the main thread alive by itself.
    if (!isMainThread || this.threads.census() > 1) timer.ref();
    else timer.unref();
  }

  private check(waiter: Waiter): void {
    this.arm(waiter.boxes);
    if (!this.haveChanged(waiter.boxes, waiter.since)) return;
    this.waiters.delete(waiter);
    waiter.wake(waiter.boxes[0]);
    if (this.waiters.size === 0) ring(this.memory.slots, this.threads.slot);
  }

  private arm(boxes: readonly VBox[]): void {
    const { header, slots } = this.memory;
    for (const box of boxes) addToFilter(slots, this.filter, box.cell);
    raise(header, Header.SleeperWords, this.word + 1);
    Atomics.or(header, Header.Sleepers + this.word, this.bit);
  }

  private disarm(): void {
    Atomics.and(this.memory.header, Header.Sleepers + this.word, ~this.bit);
    fillFilter(this.memory.slots, this.filter, false);
  }

  /** Asked after `arm`. A commit that missed the arming was published by then, so catching up finds it. */
  private haveChanged(boxes: readonly VBox[], since: number): boolean {
    const { store, memory } = this;
    const snapshot = store.pin();
    try {
      const latest = memory.versionOf(catchUp(memory));
      return boxes.some((box) => store.versionAt(box, latest) > since);
    } finally {
      store.unpin(snapshot);
    }
  }
}
