import { committedVersion } from './read-set.js';
import { Commute, expose, FREED } from './stored.js';
import type { Write } from './trace.js';
import type { Transaction } from './transaction.js';
import { BoxKind, type VBox } from './vbox.js';

export type Equals = (a: unknown, b: unknown) => boolean;

/** Equal to no value. */
const UNKNOWN = Symbol('unknown');

/** The values that a call read, to compare by content when their versions have changed. */
export class Observations {
  constructor(
    readonly boxes: readonly VBox[],
    readonly values: readonly unknown[],
  ) {}

  /** What `transaction` sees committed in `boxes`, which it takes over, and the uncommitted writes that were read. */
  static of(boxes: VBox[], assumptions: readonly Write[], transaction: Transaction): Observations {
    const values = boxes.map((box) => transaction.readCommitted(box));
    for (const { box, stored } of assumptions) {
      boxes.push(box);
      values.push(expose(stored));
    }
    return new Observations(boxes, values);
  }

  /** Whether every box has an equal value in `transaction`. Logs no read. The nodes of collections use `equalNodes`. */
  matchIn(transaction: Transaction, equalValues: Equals, equalNodes: Equals): boolean {
    const { boxes, values } = this;
    for (let index = 0; index < boxes.length; index++) {
      const value = peek(transaction, boxes[index]);
      if (Object.is(value, values[index])) continue;
      const equals = boxes[index].kind === BoxKind.Value ? equalValues : equalNodes;
      if (value === UNKNOWN || !equals(values[index], value)) return false;
    }
    return true;
  }

  readIn(transaction: Transaction): void {
    for (const box of this.boxes) transaction.read(box);
  }
}

function peek(transaction: Transaction, box: VBox): unknown {
  const { writes } = transaction;
  const slot = writes.find(box);
  if (slot >= 0) {
    const stored = writes.values[slot];
    return stored === FREED || stored instanceof Commute ? UNKNOWN : expose(stored);
  }
  if (box.store !== null) {
    if (box.store.isClosed) return UNKNOWN;
    if (transaction.store === null) transaction.bind(box.store);
    if (transaction.store !== box.store || committedVersion(box, transaction) === Infinity) return UNKNOWN;
  }
  return transaction.readCommitted(box);
}
