// What both versions of the shop have in common.
import { memo, memoReduce, type TxMap } from 'atom-stm';

/** A quantity for each name of a product. */
export type Quantities = Record<string, number>;

/** An order names what the shop does not have. */
export class Refusal extends Error {}

export interface AnyShop {
  order(id: string, items: Quantities): Quantities;
  report(): string;
}

const add = (a: number, b: number): number => a + b;

/** A function cannot live in a heap, so each thread makes its own, once. */
const counterOf = memo((orders: TxMap<string, Quantities>) =>
  memoReduce(orders, { map: (items) => Object.values(items).reduce(add), combine: add, initial: 0 }),
);

/** The number of items in all orders. After a new order, it counts only that one and its neighbours again. */
export function itemsIn(orders: TxMap<string, Quantities>): number {
  return counterOf(orders)();
}
