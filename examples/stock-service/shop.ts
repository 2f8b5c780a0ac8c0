// The domain model. Its objects live in a shared or durable heap, and every thread calls their methods directly.
import { Atomic, Boxed, Invariant, Memo, Shared, SharedHeap, TxMap, TxTable } from 'atom-stm';
import { itemsIn, type Quantities, Refusal } from './orders.js';

export const migrations = [];

@Shared('Product')
class Product {
  @Boxed accessor reserved = 0;

  constructor(
    readonly name: string,
    readonly stock: number,
  ) {}

  /** No transaction commits without it, whichever code has written the field. */
  @Invariant isNotOversold(): boolean {
    return this.reserved <= this.stock;
  }
}

@Shared('Shop')
export class Shop {
  readonly products: TxTable<Product>;
  readonly orders: TxMap<string, Quantities>;

  constructor(stock: Quantities) {
    const heap = SharedHeap.of(this);
    this.products = new TxTable<Product>({ heap, key: 'name', indexes: { bySales: ['reserved'] } });
    this.orders = new TxMap({ heap });
    for (const [name, quantity] of Object.entries(stock)) this.products.put(heap.new(Product, name, quantity));
  }

  /** Reserves every item, or none. An order that is sent twice counts once. */
  @Atomic order(id: string, items: Quantities): Quantities {
    const placed = this.orders.get(id);
    if (placed) return placed;
    for (const [name, quantity] of Object.entries(items)) {
      const product = this.products.get(name);
      if (!product) throw new Refusal(`no such product: ${name}`); // this also undoes the items before
      product.reserved += quantity; // and this moves the product in the index
    }
    this.orders.set(id, items);
    return items;
  }

  /** One consistent view, which each thread computes again only after some thread has taken an order. */
  @Memo report(): string {
    const bestSellers = this.products.list('bySales', { reverse: true, limit: 10 });
    return JSON.stringify({ orders: this.orders.size, items: itemsIn(this.orders), products: bestSellers });
  }
}
