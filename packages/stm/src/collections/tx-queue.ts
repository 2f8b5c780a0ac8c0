import { CONTENTS } from '../data/contents.js';
import { jsonOf } from '../data/json.js';
import { INSPECT } from '../data/printing.js';
import { UsageError } from '../errors.js';
import { registerClass } from '../objects/classes.js';
import { FREE_PARTS } from '../objects/free.js';
import { COUNT } from '../options.js';
import type { InspectOptionsStylized } from '../platform.js';
import * as chain from './chain.js';
import { build, COLLECTION_RULES, type CollectionOptions, planOf } from './creation.js';
import { print } from './printing.js';
import { reading, writing } from './steps.js';

/** The options of `new TxQueue`. */
export interface TxQueueOptions extends CollectionOptions {
  /** The most items that it holds; no limit by default. */
  readonly capacity?: number;
}

const QUEUE_RULES = { ...COLLECTION_RULES, capacity: COUNT };

/** A transactional first-in, first-out queue, whose producers and consumers meet only when it is near empty or full. */
export class TxQueue<T> implements Iterable<T> {
  private nodes!: chain.Chain;

  /** Makes an empty queue, shared if there is a `heap`. */
  constructor(options?: TxQueueOptions);
  /** Makes a queue of `items`, the oldest first, shared if there is a `heap`. */
  constructor(items: Iterable<T> | null | undefined, options?: TxQueueOptions);
  constructor(first?: Iterable<T> | TxQueueOptions | null, second?: TxQueueOptions) {
    const plan = planOf<T, TxQueueOptions>('TxQueue', first, second, QUEUE_RULES);
    const capacity = plan.options?.capacity ?? Infinity;
    if (plan.items.length > capacity) {
      throw new UsageError(
        `new TxQueue() was given ${plan.items.length} items and a capacity of ${capacity}. Raise the capacity.`,
      );
    }
    build(
      this,
      plan,
      (location) => {
        this.nodes = chain.createChain(location, capacity);
      },
      (item) => this.put(item),
    );
  }

  /** The number of items; reading it conflicts with every producer and consumer. */
  get size(): number {
    return reading(chain.size, this.nodes);
  }

  /** The most items that it holds, or `Infinity`. */
  get capacity(): number {
    return this.nodes.capacity;
  }

  /** Adds `item` at the back. Retries while the queue is full. */
  put(item: T): void {
    writing(chain.put, this.nodes, item);
  }

  /** Removes and returns the oldest item. Retries while the queue is empty. */
  take(): T {
    return writing(chain.take, this.nodes) as T;
  }

  /** Adds `item` at the back unless the queue is full, and returns whether it did. */
  offer(item: T): boolean {
    return writing(chain.offer, this.nodes, item);
  }

  /** Removes and returns the oldest item, or returns `undefined` if the queue is empty. */
  poll(): T | undefined {
    return writing(chain.poll, this.nodes) as T | undefined;
  }

  /** Returns the oldest item without removing it, or `undefined` if the queue is empty. */
  peek(): T | undefined {
    return reading(chain.peek, this.nodes) as T | undefined;
  }

  /** Removes every item. */
  clear(): void {
    writing(chain.clear, this.nodes);
  }

  /** Returns the items as they are now, the oldest first, without removing them. */
  [Symbol.iterator](): IterableIterator<T> {
    return (reading(chain.list, this.nodes) as T[]).values();
  }

  /** Returns the items, for `JSON.stringify`. */
  toJSON(key?: string): T[] {
    return jsonOf(this, key, () => [...this]);
  }

  /** @internal */
  [FREE_PARTS](): void {
    chain.freeChain(this.nodes);
  }

  /** @internal */
  [CONTENTS](): T[] {
    return [...this];
  }

  /** @internal */
  [INSPECT](depth: number | null, options: InspectOptionsStylized): string {
    return print('TxQueue', this, this.nodes, depth, options);
  }
}

registerClass('atom-stm.TxQueue', TxQueue);
