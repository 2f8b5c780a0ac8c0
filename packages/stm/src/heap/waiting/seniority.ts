// Which thread has waited longest. A commit that wakes several gives the lease to that one, so that it runs first and
// no newcomer takes what it waited for. Like the lease, all of this only advises.
import { performance } from '../../platform.js';
import { Header, type Memory, Slot } from '../memory/layout.js';
import { type HeapLease, remainingMs, timeAfter } from './lease.js';

/** A given lease stops other threads, so its receiver is charged 1 ms, and this many more for each ms held. */
const COST_PER_MS = 8;
/** How far a thread may run into debt before it is given no more leases. */
const CREDIT_MS = 1000;

/** When a transaction began to wait, as the heap's count of retries. */
export interface Ticket {
  readonly number: number;
}

export class Seniority {
  /** The tickets of this thread's waiters. The first is shown to the other threads. */
  private readonly queue = new Set<Ticket>();
  private paidUpAt = 0;

  constructor(
    private readonly memory: Memory,
    private readonly slot: number,
    private readonly lease: HeapLease,
  ) {
    lease.giveBack();
    Atomics.store(memory.slots, slot + Slot.LeaseFrom, 0);
  }

  newTicket(): Ticket {
    return { number: Atomics.load(this.memory.header, Header.Retries) };
  }

  /** The owner of `ticket` is about to wait, and would need a lease of `leaseMs`. */
  enter(ticket: Ticket, leaseMs: number): void {
    this.queue.add(ticket);
    const { slots } = this.memory;
    // While the thread holds a given lease, `LeaseMs` must stay, since `giveBack` works out the charge from it.
    if (Atomics.load(slots, this.slot + Slot.GivenLease) === 0) Atomics.store(slots, this.slot + Slot.LeaseMs, leaseMs);
    this.announce();
  }

  /** The owner of `ticket` has ended. */
  leave(ticket: Ticket): void {
    // The tickets before this one wait for something else, and must not keep this thread first for ever. Each enters again
    // when it next sleeps.
    if (this.giveBack() && this.queue.has(ticket)) {
      for (const first of this.queue) if (first === ticket || !this.queue.delete(first)) break;
    }
    this.queue.delete(ticket);
    this.announce();
  }

  /** Ends the lease that this thread was given, and pays for it. Returns whether it had one. */
  giveBack(): boolean {
    const { slots } = this.memory;
    const given = this.lease.giveBack();
    if (given === 0) return false;
    const heldMs = Math.max(0, Atomics.load(slots, this.slot + Slot.LeaseMs) - remainingMs(given));
    const now = performance.now();
    this.paidUpAt = Math.max(this.paidUpAt, now) + 1 + COST_PER_MS * heldMs;
    const pauseMs = this.paidUpAt - CREDIT_MS - now;
    Atomics.store(slots, this.slot + Slot.LeaseFrom, pauseMs > 0 ? timeAfter(pauseMs) : 0);
    return true;
  }

  /** Gives the lease to whichever of `sleepers` has waited longest. Their bells must ring afterwards. */
  favourOldest(sleepers: readonly number[]): void {
    const { header, slots } = this.memory;
    let [oldest, since] = [-1, 0];
    for (const slot of sleepers) {
      // A thread that has not given its last lease back is being served, is busy, or is dead.
      if (Atomics.load(slots, slot + Slot.GivenLease) !== 0) continue;
      const number = Atomics.load(slots, slot + Slot.WaitingSince);
      if (oldest < 0 || ((number - since) | 0) < 0) [oldest, since] = [slot, number];
    }
    if (oldest < 0 || remainingMs(Atomics.load(slots, oldest + Slot.LeaseFrom)) > 0) return;
    const given = this.lease.give(oldest);
    // The receiver may have stopped waiting meanwhile. It clears its bit before it gives a lease back, so if it has missed
    // this one, the bit is clear here, and the lease is taken back.
    const index = oldest / Slot.Words;
    if (given === 0 || (Atomics.load(header, Header.Sleepers + (index >> 5)) & (1 << index)) !== 0) return;
    Atomics.compareExchange(slots, oldest + Slot.GivenLease, given, 0);
    this.lease.end(given);
  }

  private announce(): void {
    const [first = this.newTicket()] = this.queue;
    Atomics.store(this.memory.slots, this.slot + Slot.WaitingSince, first.number);
  }
}
