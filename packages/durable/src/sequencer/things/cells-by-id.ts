import type { Ids } from '../../ids.js';
import { bucketOf } from '../../number-list.js';

/** A hash table from an id to its cell, whose chains lead through the cells. */
export class CellsById {
  private buckets = new Int32Array(1024);
  private size = 0;

  /** `next` has a word for each cell. */
  constructor(
    private readonly ids: Ids,
    private readonly next: Int32Array,
  ) {}

  /** The cell of `id`, or 0. */
  get(id: number): number {
    let cell = this.buckets[bucketOf(id, this.buckets)];
    while (cell !== 0 && this.ids.at(cell) !== id) cell = this.next[cell];
    return cell;
  }

  /** `ids` must have the cell's id, and keep it until the cell is deleted here. */
  add(cell: number): void {
    if (++this.size > this.buckets.length) this.grow();
    this.link(cell);
  }

  delete(cell: number): void {
    const { buckets, next } = this;
    let [links, at]: [Int32Array, number] = [buckets, bucketOf(this.ids.at(cell), this.buckets)];
    while (links[at] !== cell) [links, at] = [next, links[at]];
    links[at] = next[cell];
    this.size--;
  }

  private link(cell: number): void {
    const bucket = bucketOf(this.ids.at(cell), this.buckets);
    this.next[cell] = this.buckets[bucket];
    this.buckets[bucket] = cell;
  }

  private grow(): void {
    const { buckets, next } = this;
    this.buckets = new Int32Array(4 * buckets.length);
    for (let bucket = 0; bucket < buckets.length; bucket++) {
      for (let cell = buckets[bucket], after = 0; cell !== 0; cell = after) {
        after = next[cell];
        this.link(cell);
      }
    }
  }
}
