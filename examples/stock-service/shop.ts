// The domain model. Its objects live in a shared or durable heap, and every thread calls their methods directly.
import { Atomic, Boxed, Memo, Shared, SharedHeap, TxMap } from 'atom-stm';
import { type Quantities, Refusal } from './orders.js';

export const migrations = [];

@Shared('Product')
class Product {
  @Boxed accessor reserved = 0;

  constructor(
    readonly name: string,
    readonly stock: number,
  ) {}

  reserve(quantity: number): void {
    const left = this.stock - this.reserved;
    if (quantity > left) throw new Refusal(`only ${left} left of ${this.name}`);
    this.reserved += quantity;
  }
}

@Shared('Shop')
export class Shop {
  readonly products: TxMap<string, Product>;
  readonly orders: TxMap<string, Quantities>;

  constructor(stock: Quantities) {
    const heap = SharedHeap.of(this);
    this.products = new TxMap({ heap });
    this.orders = new TxMap({ heap });
    for (const [name, quantity] of Object.entries(stock)) this.products.set(name, heap.new(Product, name, quantity));
  }

  /** Reserves every item, or none. An order that is sent twice counts once. */
  @Atomic order(id: string, items: Quantities): Quantities {
    const placed = this.orders.get(id);
    if (placed) return placed;
    for (const [name, quantity] of Object.entries(items)) {
      const product = this.products.get(name);
      if (!product) throw new Refusal(`no such product: ${name}`);
      product.reserve(quantity); // a throw also undoes the items before
    }
    this.orders.set(id, items);
    return items;
  }

  /** One consistent view, which each thread computes again only after some thread has taken an order. */
  @Memo report(): string {
    return JSON.stringify({ orders: this.orders.size, products: [...this.products.values()] });
  }
}
