/** Waiters in the order of their arrival. */
export class ByArrival<T extends { readonly arrival: number }> {
  readonly items: T[] = [];

  add(item: T): void {
    this.items.splice(this.countBefore(item.arrival), 0, item);
  }

  delete(item: T): boolean {
    const index = this.countBefore(item.arrival);
    return this.items[index] === item && this.items.splice(index, 1).length > 0;
  }

  /** The last one that came before `arrival`. */
  lastBefore(arrival: number): T | undefined {
    const count = this.countBefore(arrival);
    return count === 0 ? undefined : this.items[count - 1];
  }

  private countBefore(arrival: number): number {
    let [low, high] = [0, this.items.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.items[middle].arrival < arrival) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
