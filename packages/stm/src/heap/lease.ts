import type { Lease } from '../core/store.js';
import type { VBox } from '../core/vbox.js';
import type { WriteSet } from '../core/write-set.js';
import { addToFilter, fillFilter, filterHas } from './filter.js';
import { Header } from './layout.js';

const LONGEST_LEASE_MS = 600_000;

/** The lease is one word: the time at which it runs out. No commit's correctness depends on it. */
export class HeapLease implements Lease {
  private holder: object | null = null;
  /** The word that this thread wrote when it took the lease. */
  private taken = 0;

  constructor(private readonly header: Int32Array) {}

  tryTake(holder: object, ms: number, boxes: readonly VBox[] | null): boolean {
    const { header } = this;
    const seen = Atomics.load(header, Header.Lease);
    // A lease on everything also serves another holder on this thread, which it may therefore replace.
    if (remainingMs(seen) > 0 && !(seen === this.taken && (holder === this.holder || boxes === null))) return false;
    const until = (now() + Math.min(ms, LONGEST_LEASE_MS)) | 1;
    if (Atomics.compareExchange(header, Header.Lease, seen, until) !== seen) return false;
    this.holder = holder;
    this.taken = until;
    fillFilter(header, Header.LeaseFilter, boxes === null);
    for (const box of boxes ?? []) if (box.store !== null) addToFilter(header, Header.LeaseFilter, box.cell);
    return true;
  }

  release(holder: object): void {
    if (holder !== this.holder) return;
    Atomics.compareExchange(this.header, Header.Lease, this.taken, 0);
    Atomics.notify(this.header, Header.Lease);
    this.holder = null;
    this.taken = 0;
  }

  holdsUp(writes: WriteSet): boolean {
    // A plain load is enough for advice.
    if (writes.count === 0 || this.header[Header.Lease] === 0) return false;
    const seen = Atomics.load(this.header, Header.Lease);
    // A holder on this thread cannot run while this thread waits.
    return seen !== 0 && seen !== this.taken && this.covers(seen, writes);
  }

  wait(ms: number): void {
    const seen = Atomics.load(this.header, Header.Lease);
    // A blocked thread would starve its own asynchronous holder, so that one loses the lease.
    if (seen === this.taken && this.holder !== null) this.release(this.holder);
    else Atomics.wait(this.header, Header.Lease, seen, Math.min(ms, remainingMs(seen)));
  }

  async waitAsync(): Promise<void> {
    const seen = Atomics.load(this.header, Header.Lease);
    const ms = remainingMs(seen);
    // A pending waitAsync does not keep Node alive.
    const keepAlive = setTimeout(() => {}, ms + 1000);
    await Atomics.waitAsync(this.header, Header.Lease, seen, ms).value;
    clearTimeout(keepAlive);
  }

  /** Gives the lease up, and wakes this thread's waiters. Those of other threads only look again. */
  close(): void {
    if (this.holder !== null) this.release(this.holder);
    else Atomics.notify(this.header, Header.Lease);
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

/** Milliseconds on a clock that all threads share, cut to 32 bits. */
function now(): number {
  return Number(BigInt.asIntN(32, process.hrtime.bigint() / 1_000_000n));
}

function remainingMs(until: number): number {
  if (until === 0) return 0;
  const ms = (until - now()) | 0;
  // Anything longer is an old lease that the clock has wrapped around to.
  return ms > 0 && ms <= LONGEST_LEASE_MS + 1 ? ms : 0;
}
