import { Lens } from './lens.js';
import type { Step } from './step.js';
import type { Store } from './store.js';
import { Commute, expose, FREED } from './stored.js';
import type { Write } from './trace.js';
import type { Transaction } from './transaction.js';
import { BoxKind, type VBox } from './vbox.js';
import { committedVersion } from './viewpoint.js';

export type Equals = (a: unknown, b: unknown) => boolean;

/** Equal to no value. */
const UNKNOWN = Symbol('unknown');

/** The values that a call read, to compare by content when their versions have changed. */
export class Observations {
  constructor(
    readonly boxes: readonly VBox[],
    readonly values: readonly unknown[],
    readonly probes: readonly Step[],
    readonly answers: readonly unknown[],
  ) {}

  /**
   * What `transaction` sees committed in `boxes`, which it takes over, the uncommitted writes that were read,
   * and the answers to `probes` with the first `slots` of its writes.
   */
  static of(
    boxes: VBox[],
    assumptions: readonly Write[],
    probes: readonly Step[],
    transaction: Transaction,
    slots = 0,
  ): Observations {
    const values = boxes.map((box) => transaction.readCommitted(box));
    for (const { box, stored } of assumptions) {
      boxes.push(box);
      values.push(expose(stored));
    }
    return new Observations(boxes, values, probes, new Lens(transaction, slots, true).answer(probes));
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
    const { probes } = this;
    if (probes.length === 0) return true;
    if (!probes.every(({ structure }) => enter(transaction, structure.root.store))) return false;
    return equalNodes(this.answers, new Lens(transaction, Infinity, true).answer(probes));
  }

  readIn(transaction: Transaction): void {
    for (const box of this.boxes) transaction.read(box);
    for (const probe of this.probes) transaction.probe(probe);
  }
}

function peek(transaction: Transaction, box: VBox): unknown {
  const { writes } = transaction;
  const slot = writes.find(box);
  if (slot >= 0) {
    const stored = writes.values[slot];
    return stored === FREED || stored instanceof Commute ? UNKNOWN : expose(stored);
  }
  if (!enter(transaction, box.store) || committedVersion(box, transaction) === Infinity) return UNKNOWN;
  return transaction.readCommitted(box);
}

/** Whether `transaction` can read in `store`. */
function enter(transaction: Transaction, store: Store | null): boolean {
  if (store === null) return true;
  if (store.isClosed) return false;
  if (transaction.store === null) transaction.bind(store);
  return transaction.store === store;
}
