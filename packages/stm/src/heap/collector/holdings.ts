// What each thread may still use. It holds a cell from before it has a box for it until V8 has collected that box.
import { Header, MAX_HOLDERS, type Memory, Slot } from '../memory/layout.js';

/** Where the bitmap of the thread in `slot` starts. */
export function bitmapOf({ suspects }: Memory, slot: number): number {
  return Math.min(slot / Slot.Words, MAX_HOLDERS - 1) * suspects.length;
}

/** This thread's bitmap. */
export class Holdings {
  /** How many cells the thread has let go of. */
  releases = 0;
  private readonly start: number;
  /** In a bitmap that threads share, a bit may be another thread's, so none is ever cleared. */
  private readonly isOwn: boolean;

  /** Lets go of all that the slot's last tenant held. */
  constructor(
    private readonly memory: Memory,
    slot: number,
  ) {
    this.start = bitmapOf(memory, slot);
    this.isOwn = slot / Slot.Words < MAX_HOLDERS - 1;
    for (let word = memory.cellsEnd() / 32 - 1; word >= 0 && this.isOwn; word--) {
      for (let bits = this.wordAt(word); bits !== 0; bits &= bits - 1) this.release(32 * word + lowestBit(bits));
    }
  }

  wordAt(word: number): number {
    return this.memory.holdings[this.start + word];
  }

  hold(cell: number): void {
    const bit = 1 << cell;
    if (!this.isOwn || (this.wordAt(cell >> 5) & bit) === 0)
      Atomics.or(this.memory.holdings, this.start + (cell >> 5), bit);
  }

  /**
   * Lets go of `cell`. The thread may have stored a reference to it where a running collection has already looked, so it
   * first notes the newest collection in `releasedIn`.
   */
  release(cell: number): void {
    if (!this.isOwn) return;
    this.releases++;
    const { header, holdings, releasedIn } = this.memory;
    // `now` is read after `seen`, so a late thread cannot put an older number back.
    for (;;) {
      const seen = Atomics.load(releasedIn, cell);
      const now = Atomics.load(header, Header.Collection);
      if (seen === now || Atomics.compareExchange(releasedIn, cell, seen, now) === seen) break;
    }
    Atomics.and(holdings, this.start + (cell >> 5), ~(1 << cell));
  }
}

export function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}
