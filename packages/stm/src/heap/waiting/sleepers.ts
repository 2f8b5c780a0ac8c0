import { runOutside } from '../../core/context.js';
import type { Sleepers, Store, WaitingPlace } from '../../core/store.js';
import type { VBox } from '../../core/vbox.js';
import type { WriteSet } from '../../core/write-set.js';
import { catchUp, ring, sleepersWhere } from '../commits/records.js';
import { Header, type Memory, Slot } from '../memory/layout.js';
import { raise, type Threads } from '../threads/threads.js';
import { addToFilter, fillFilter, filterHas } from './filter.js';
import { keepAlive } from './keep-alive.js';
import type { HeapLease } from './lease.js';
import { Seniority, type Ticket } from './seniority.js';
import { isDue, type Subscriber } from './subscriber.js';

/** This thread's transactions that wait in `retry`. A commit to a cell in the slot's filter rings the slot's bell. */
export class HeapSleepers implements Sleepers {
  private readonly seniority: Seniority;
  private readonly subscribers = new Set<Subscriber>();
  private readonly subscribersOf = new Map<VBox, Set<Subscriber>>();
  /** The transactions that have a place, asleep or not. The bell is armed while there are any. */
  private places = 0;
  /** Whether one of them has been woken, and none has slept or ended since. */
  private isServing = false;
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
    lease: HeapLease,
  ) {
    const index = threads.slot / Slot.Words;
    this.bell = threads.slot + Slot.Bell;
    this.filter = threads.slot + Slot.Filter;
    this.word = index >> 5;
    this.bit = 1 << index;
    this.disarm();
    this.seniority = new Seniority(memory, threads.slot, lease);
  }

  join(): WaitingPlace {
    const ticket = this.seniority.newTicket();
    this.places++;
    return {
      sleep: (boxes, since, leaseMs, ms) => this.enter(ticket, leaseMs).sleep(boxes, since, ms),
      subscribe: (boxes, since, leaseMs, wake) => this.enter(ticket, leaseMs).subscribe({ boxes, since, wake }),
      leave: () => this.leave(ticket),
    };
  }

  poll({ boxes, count }: WriteSet): void {
    for (let slot = 0; slot < count && this.subscribers.size > 0; slot++) {
      const subscribers = this.subscribersOf.get(boxes[slot]);
      if (subscribers !== undefined) this.check(subscribers);
    }
  }

  /** Comes between the publishing of this thread's commit and its write-back, which rings the bells. */
  favourOldest(written: readonly { readonly box: VBox }[]): void {
    // A plain load is enough for advice. The search is apart, since V8 allocates captured variables on entry.
    if (this.memory.header[Header.SleeperWords] !== 0) this.seniority.favourOldest(this.sleepersOn(written));
  }

  private sleepersOn(written: readonly { readonly box: VBox }[]): number[] {
    const { memory, threads, isServing } = this;
    const isConcerned = (slot: number): boolean =>
      !(isServing && slot === threads.slot) &&
      written.some(({ box }) => filterHas(memory.slots, slot + Slot.Filter, box.cell));
    return sleepersWhere(memory, isConcerned);
  }

  /** Wakes every subscriber. The slot is not touched again, since it is about to be another thread's. */
  close(): void {
    if (this.isClosed) return;
    for (const { wake } of this.subscribers) wake();
    this.subscribers.clear();
    this.subscribersOf.clear();
    this.disarm();
    this.seniority.giveBack();
    ring(this.memory.slots, this.threads.slot);
    this.isClosed = true;
  }

  private enter(ticket: Ticket, leaseMs: number): this {
    this.store.checkOpen();
    this.seniority.enter(ticket, leaseMs);
    this.isServing = false;
    return this;
  }

  private leave(ticket: Ticket): void {
    if (this.isClosed) return;
    if (--this.places === 0) this.disarm();
    this.isServing = false;
    this.seniority.leave(ticket);
  }

  private sleep(boxes: readonly VBox[], since: number, ms: number): boolean {
    const rung = Atomics.load(this.memory.slots, this.bell);
    if (this.places === 1) fillFilter(this.memory.slots, this.filter, false);
    this.arm(boxes);
    const subscriber: Subscriber = { boxes, since, wake() {} };
    if (this.check([subscriber])) return true;
    this.seniority.giveBack();
    Atomics.wait(this.memory.slots, this.bell, rung, ms);
    return this.check([subscriber]);
  }

  private subscribe(subscriber: Subscriber): () => void {
    this.subscribers.add(subscriber);
    for (const box of subscriber.boxes) {
      this.subscribersOf.set(box, (this.subscribersOf.get(box) ?? new Set<Subscriber>()).add(subscriber));
    }
    if (this.listening) {
      this.arm(subscriber.boxes);
      this.check([subscriber]);
    } else {
      runOutside(() => this.listen());
    }
    if (!this.isServing) this.seniority.giveBack();
    return () => this.unsubscribe(subscriber);
  }

  private unsubscribe(subscriber: Subscriber): void {
    if (!this.subscribers.delete(subscriber)) return;
    for (const box of subscriber.boxes) {
      const others = this.subscribersOf.get(box);
      if (others?.delete(subscriber) && others.size === 0) this.subscribersOf.delete(box);
    }
    // The bell ends the pending wait, which has no other way out.
    if (this.subscribers.size === 0) ring(this.memory.slots, this.threads.slot);
  }

  private async listen(): Promise<void> {
    this.listening = true;
    const letGo = keepAlive(this.threads);
    const { slots } = this.memory;
    while (this.subscribers.size > 0) {
      const rung = Atomics.load(slots, this.bell);
      // A transaction that is being served stays in the filter, so that a lease can be passed on to it.
      if (!this.isServing) fillFilter(slots, this.filter, false);
      this.arm(this.subscribersOf.keys());
      this.check(this.subscribers);
      if (!this.isServing) this.seniority.giveBack();
      if (this.subscribers.size > 0) await Atomics.waitAsync(slots, this.bell, rung).value;
    }
    letGo();
    this.listening = false;
  }

  private arm(boxes: Iterable<VBox>): void {
    const { header, slots } = this.memory;
    for (const box of boxes) addToFilter(slots, this.filter, box.cell);
    raise(header, Header.SleeperWords, this.word + 1);
    Atomics.or(header, Header.Sleepers + this.word, this.bit);
  }

  private disarm(): void {
    Atomics.and(this.memory.header, Header.Sleepers + this.word, ~this.bit);
    fillFilter(this.memory.slots, this.filter, false);
  }

  /**
   * Wakes the subscribers whose boxes have changed, and returns whether there were any. Asked after `arm`. A commit that
   * missed the arming was published by then, so catching up finds it.
   */
  private check(subscribers: Iterable<Subscriber>): boolean {
    const { store, memory } = this;
    const snapshot = store.pin();
    try {
      const latest = memory.versionOf(catchUp(memory));
      let hasWoken = false;
      for (const subscriber of subscribers) {
        if (!isDue(subscriber, store, latest)) continue;
        hasWoken = this.isServing = true;
        this.unsubscribe(subscriber);
        subscriber.wake();
      }
      return hasWoken;
    } finally {
      store.unpin(snapshot);
    }
  }
}
