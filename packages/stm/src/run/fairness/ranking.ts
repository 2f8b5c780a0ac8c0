/** Items in the order of their distinct ranks. Adding the last and deleting the first take no time to speak of. */
export class Ranking<T extends { readonly rank: number }> {
  private items: T[] = [];
  /** The items before this index have been deleted. */
  private start = 0;

  get size(): number {
    return this.items.length - this.start;
  }

  get first(): T | undefined {
    return this.items[this.start];
  }

  add(item: T): void {
    this.items.splice(this.indexOf(item.rank), 0, item);
  }

  delete(item: T): boolean {
    const index = this.indexOf(item.rank);
    if (this.items[index] !== item) return false;
    if (index > this.start) this.items.splice(index, 1);
    else this.items[this.start++] = undefined as never;
    if (this.start > this.size) this.items = this.takeAll();
    return true;
  }

  takeAll(): T[] {
    const all = this.items.slice(this.start);
    [this.items, this.start] = [[], 0];
    return all;
  }

  lastBefore(rank: number): T | undefined {
    const index = this.indexOf(rank);
    return index === this.start ? undefined : this.items[index - 1];
  }

  /** Where an item of this rank is, or would go. */
  private indexOf(rank: number): number {
    let [low, high] = [this.start, this.items.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.items[middle].rank < rank) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
