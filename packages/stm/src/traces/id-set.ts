/** A fixed set of positive integers, several times quicker to build than a `Set`. */
export class IdSet {
  /** An open-addressed table that is at most half full. */
  private readonly slots: number[];
  private readonly shift: number;

  constructor(capacity: number) {
    this.shift = Math.clz32(capacity) - 1;
    this.slots = new Array(2 ** (32 - this.shift)).fill(0);
  }

  add(id: number): void {
    this.slots[this.slotOf(id)] = id;
  }

  has(id: number): boolean {
    return this.slots[this.slotOf(id)] !== 0;
  }

  /** Where `id` is, or the empty slot where it would go. */
  private slotOf(id: number): number {
    const { slots } = this;
    let slot = Math.imul(id, 0x9e3779b1) >>> this.shift;
    while (slots[slot] !== id && slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
    return slot;
  }
}
