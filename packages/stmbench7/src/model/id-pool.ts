import { Boxed, Shared, SharedHeap, TxQueue } from 'atom-stm';
import type { Random } from '../random.js';

/** The unused ids from 1 to `max`, first in, first out. */
@Shared('IdPool')
export class IdPool {
  readonly max: number;
  /** The ids above this one were never taken. They are at the front of the pool, and need no storage. */
  @Boxed accessor highestTaken = 0;
  readonly released: TxQueue<number>;

  constructor(max: number) {
    this.max = max;
    this.released = new TxQueue({ heap: SharedHeap.of(this) });
  }

  /** Takes the id at the front, or returns `undefined` if all are in use. */
  take(): number | undefined {
    return this.highestTaken < this.max ? ++this.highestTaken : this.released.poll();
  }

  /** Puts an id at the back. */
  release(id: number): void {
    this.released.put(id);
  }

  /** Draws an id, whether or not it is in use. */
  draw(random: Random): number {
    return random.int(this.max) + 1;
  }
}
