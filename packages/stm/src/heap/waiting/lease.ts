import type { Lease } from '../../core/store.js';
import type { VBox } from '../../core/vbox.js';
import type { WriteSet } from '../../core/write-set.js';
import { clearTimeout, nanoseconds, setTimeout } from '../../platform.js';
import { Filter, Header, type Memory, Slot } from '../memory/layout.js';
import { addToFilter, fillFilter, filterHas } from './filter.js';

const LONGEST_LEASE_MS = 600_000;

/** The low bits of a time, which is never 0. */
const enum Flag {
  Taken = 1,
  /** A lease that a commit gave to a sleeper. A starving transaction may take it away. */
  Given = 3,
  Bits = 2,
}

/** The lease is one word: the time at which it runs out. No commit's correctness depends on it. */
export class HeapLease implements Lease {
  private readonly header: Int32Array;
  private readonly slots: Int32Array;
  private holder: object | null = null;
  /** The word that this thread wrote when it took the lease. */
  private taken = 0;

  constructor(
    { header, slots }: Memory,
    private readonly slot: number,
  ) {
    this.header = header;
    this.slots = slots;
  }

  tryTake(holder: object, ms: number, boxes: readonly VBox[] | null): boolean {
    const { header } = this;
    const seen = Atomics.load(header, Header.Lease);
    // A lease on everything also serves another holder on this thread, which it may therefore replace.
    const mayReplace = seen === this.taken ? holder === this.holder || boxes === null : isGiven(seen);
    if (!mayReplace && remainingMs(seen) > 0) return false;
    const until = timeAfter(ms);
    if (Atomics.compareExchange(header, Header.Lease, seen, until) !== seen) return false;
    this.holder = holder;
    this.taken = until;
    fillFilter(header, Header.LeaseFilter, boxes === null);
    for (const box of boxes ?? []) if (box.store !== null) addToFilter(header, Header.LeaseFilter, box.cell);
    return true;
  }

  release(holder: object): void {
    if (holder !== this.holder) return;
    this.end(this.taken);
    this.holder = null;
    this.taken = 0;
  }

  /** Gives the sleepers in `slot` a lease on what they wait for, unless another is in force. Returns it, or 0. */
  give(slot: number): number {
    const { header, slots } = this;
    const seen = Atomics.load(header, Header.Lease);
    if (remainingMs(seen) > 0 && seen !== this.given()) return 0;
    let until = timeAfter(Atomics.load(slots, slot + Slot.LeaseMs)) | Flag.Given;
    // The new lease must differ from the old, or this thread would mistake it for its own.
    if (until === seen) until += 1 << Flag.Bits;
    if (Atomics.compareExchange(slots, slot + Slot.GivenLease, 0, until) !== 0) return 0;
    if (Atomics.compareExchange(header, Header.Lease, seen, until) !== seen) return 0;
    for (let word = 0; word < Filter.Words; word++)
      header[Header.LeaseFilter + word] = slots[slot + Slot.Filter + word];
    if (seen !== 0) Atomics.notify(header, Header.Lease);
    return until;
  }

  /** Ends the lease that this thread was given, and lets it be given another. Returns that lease, or 0. */
  giveBack(): number {
    const given = Atomics.exchange(this.slots, this.slot + Slot.GivenLease, 0);
    if (given !== 0) this.end(given);
    return given;
  }

  /** Ends a lease, if it is still in force. */
  end(lease: number): void {
    Atomics.compareExchange(this.header, Header.Lease, lease, 0);
    Atomics.notify(this.header, Header.Lease);
  }

  holdsUp(writes: WriteSet): boolean {
    // A plain load is enough for advice.
    if (writes.count === 0 || this.header[Header.Lease] === 0) return false;
    const seen = Atomics.load(this.header, Header.Lease);
    // A holder on this thread cannot run while this thread waits.
    return seen !== 0 && seen !== this.taken && seen !== this.given() && this.covers(seen, writes);
  }

  wait(ms: number): void {
    const seen = Atomics.load(this.header, Header.Lease);
    // A blocked thread would starve its own asynchronous holder, so that holder loses the lease.
    if (seen === this.taken && this.holder !== null) this.release(this.holder);
    else Atomics.wait(this.header, Header.Lease, seen, Math.min(ms, this.waitMs(seen)));
  }

  async waitAsync(): Promise<void> {
    const seen = Atomics.load(this.header, Header.Lease);
    const ms = this.waitMs(seen);
    // A pending waitAsync does not keep Node alive.
    const keepAlive = setTimeout(() => {}, ms + 1000);
    await Atomics.waitAsync(this.header, Header.Lease, seen, ms).value;
    clearTimeout(keepAlive);
  }

  /** Gives the lease up, and wakes this thread's waiters. Other threads' waiters wake too, and only look again. */
  close(): void {
    if (this.holder !== null) this.release(this.holder);
    else Atomics.notify(this.header, Header.Lease);
  }

  private given(): number {
    return Atomics.load(this.slots, this.slot + Slot.GivenLease);
  }

  /** The lease may have been passed to this thread since it was held up. */
  private waitMs(seen: number): number {
    return seen === this.given() ? 0 : remainingMs(seen);
  }

  private covers(seen: number, writes: WriteSet): boolean {
    if (remainingMs(seen) === 0) {
      Atomics.compareExchange(this.header, Header.Lease, seen, 0);
      return false;
    }
    for (let slot = 0; slot < writes.count; slot++) {
      const box = writes.boxes[slot];
      if (box.store !== null && filterHas(this.header, Header.LeaseFilter, box.cell)) return true;
    }
    return false;
  }
}

function isGiven(lease: number): boolean {
  return (lease & Flag.Given) === Flag.Given;
}

/** Milliseconds on a clock that all threads share, cut to 30 bits and shifted past the flags. */
function now(): number {
  return Number(BigInt.asIntN(32, nanoseconds() / 1_000_000n)) << Flag.Bits;
}

/** The time `ms` from now, as a word. */
export function timeAfter(ms: number): number {
  return (now() + (Math.min(ms, LONGEST_LEASE_MS) << Flag.Bits)) | Flag.Taken;
}

export function remainingMs(until: number): number {
  if (until === 0) return 0;
  const ms = (until - now()) >> Flag.Bits;
  // Anything longer is an old lease that the clock has wrapped around to.
  return ms > 0 && ms <= LONGEST_LEASE_MS + 1 ? ms : 0;
}
