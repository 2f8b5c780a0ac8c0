// The second version of the model, for a shop that the first has stored. It counts the orders of each product.
import { Atomic, Boxed, Invariant, Memo, Shared, SharedHeap, TxMap, TxTable } from 'atom-stm';
import { itemsIn, type Quantities, Refusal } from './orders.js';

@Shared('Product')
class Product {
  /** The first version called it `reserved`, and an index that it has made still does. */
  @Boxed({ storedAs: 'reserved' }) accessor sold = 0;
  /** A product that the first version has made lacks it, and so reads the default. */
  @Boxed({ default: 0 }) accessor orders = 0;

  constructor(
    readonly name: string,
    readonly stock: number,
  ) {}

  @Invariant isNotOversold(): boolean {
    return this.sold <= this.stock;
  }

  sell(quantity: number): void {
    this.sold += quantity;
    this.orders++;
  }
}

@Shared('Shop')
export class Shop {
  readonly products: TxTable<Product>;
  readonly orders: TxMap<string, Quantities>;

  constructor(stock: Quantities) {
    const heap = SharedHeap.of(this);
    this.products = new TxTable<Product>({ heap, key: 'name', indexes: { bySales: ['sold'] } });
    this.orders = new TxMap({ heap });
    for (const [name, quantity] of Object.entries(stock)) this.products.put(heap.new(Product, name, quantity));
  }

  @Atomic order(id: string, items: Quantities): Quantities {
    const placed = this.orders.get(id);
    if (placed) return placed;
    for (const [name, quantity] of Object.entries(items)) this.productCalled(name).sell(quantity);
    this.orders.set(id, items);
    return items;
  }

  @Memo report(): string {
    const bestSellers = this.products.list('bySales', { reverse: true, limit: 10 });
    return JSON.stringify({ orders: this.orders.size, items: itemsIn(this.orders), products: bestSellers });
  }

  productCalled(name: string): Product {
    const product = this.products.get(name);
    if (!product) throw new Refusal(`no such product: ${name}`);
    return product;
  }
}

/** Each runs once for the store. From then on the first version, which would not count, can no longer write. */
export const migrations = [
  function countEarlierOrders(heap: SharedHeap): void {
    if (!heap.rootNames().includes('shop')) return;
    const shop = heap.root<Shop>('shop');
    for (const items of shop.orders.values()) for (const name of Object.keys(items)) shop.productCalled(name).orders++;
  },
];
