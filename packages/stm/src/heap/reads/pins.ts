import { Header, type Memory, Pin, Slot } from '../memory/layout.js';

/** This thread's open snapshots. The oldest is announced in the thread's slot, so no memory that it sees is reused. */
export class Pins {
  /** The version of the oldest snapshot, while there is one. */
  oldest = 0;
  private oldestCount = 0;
  /** The later snapshots, the oldest first. Only asynchronous and independent transactions add any. */
  private readonly later = new Map<number, { readonly record: number; count: number }>();
  private readonly word: number;

  constructor(
    private readonly memory: Memory,
    slot: number,
  ) {
    this.word = slot + Slot.Pin;
  }

  pin(): number {
    if (this.oldestCount > 0) return this.pinAgain();
    const { memory } = this;
    // Announce a guess, then read the clock: a collector that misses this read the clock earlier, and stays behind it.
    let record = memory.header[Header.Last];
    Atomics.store(memory.slots, this.word, record);
    if (memory.last() !== record) record = this.announceWithoutGuessing();
    this.oldestCount = 1;
    this.oldest = memory.versionOf(record);
    return this.oldest;
  }

  repin(snapshot: number): void {
    if (snapshot === this.oldest) this.oldestCount++;
    else (this.later.get(snapshot) as { count: number }).count++;
  }

  /** The record of a snapshot that is pinned. */
  recordOf(snapshot: number): number {
    return this.later.get(snapshot)?.record ?? Atomics.load(this.memory.slots, this.word);
  }

  unpin(snapshot: number): void {
    if (snapshot !== this.oldest) {
      const pin = this.later.get(snapshot) as { count: number };
      if (--pin.count === 0) this.later.delete(snapshot);
    } else if (--this.oldestCount === 0) {
      if (this.later.size === 0) Atomics.store(this.memory.slots, this.word, Pin.None);
      // An exchange also reads the word. So a collector that has just confirmed the old pin is ordered before the reuse of
      // its record.
      else Atomics.exchange(this.memory.slots, this.word, this.promote());
    }
  }

  /** Ends every snapshot. None of them may be used or unpinned afterwards. */
  unpinAll(): void {
    this.later.clear();
    this.oldestCount = 0;
    Atomics.store(this.memory.slots, this.word, Pin.None);
  }

  /** Whether the announced pin would stay where it is without the one transaction at `snapshot`. */
  isHeldByOthers(snapshot: number): boolean {
    return this.oldest < snapshot || this.oldestCount > 1;
  }

  /** Guessing again could go on for ever. A collector that sees `Taking` reclaims nothing new. */
  private announceWithoutGuessing(): number {
    const { memory } = this;
    Atomics.store(memory.slots, this.word, Pin.Taking);
    const record = memory.last();
    // Atomic, or a collector that saw it would not be ordered after this thread's earlier snapshots.
    Atomics.store(memory.slots, this.word, record);
    return record;
  }

  private pinAgain(): number {
    const record = this.memory.last();
    const version = this.memory.versionOf(record);
    if (version === this.oldest || this.later.has(version)) this.repin(version);
    else this.later.set(version, { record, count: 1 });
    return version;
  }

  /** Makes the next snapshot the oldest, and returns its record. */
  private promote(): number {
    const [[version, { record, count }]] = this.later;
    this.later.delete(version);
    this.oldest = version;
    this.oldestCount = count;
    return record;
  }
}
