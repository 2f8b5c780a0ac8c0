// What both versions of the shop have in common.

/** A quantity for each name of a product. */
export type Quantities = Record<string, number>;

/** The shop cannot fill an order. */
export class Refusal extends Error {}

export interface AnyShop {
  order(id: string, items: Quantities): Quantities;
  report(): string;
}
