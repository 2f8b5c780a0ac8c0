import { Atomic, Boxed, Shared, TxArray, TxMap, TxQueue } from 'atom-stm';

@Shared('Item')
export class Item {
  @Boxed accessor stock = 0;

  constructor(name, stock) {
    this.name = name;
    this.stock = stock;
  }
}

@Shared('Shop')
export class Shop {
  constructor(heap) {
    this.items = new TxMap({ heap });
    this.orders = new TxArray({ heap });
    this.parcels = new TxQueue({ heap });
    this.sales = heap.box(0);
  }

  /** The number of the order, or 0 if none is left. */
  @Atomic buy(name) {
    const item = this.items.get(name);
    if (item.stock === 0) return 0;
    item.stock--;
    return this.orders.push({ item, at: new Date() });
  }

  @Atomic total() {
    return [...this.items.values()].reduce((sum, { stock }) => sum + stock, 0);
  }
}

export function shopIn(heap) {
  return heap.root('shop', () => heap.new(Shop, heap));
}

export function stock(heap, name, count) {
  shopIn(heap).items.set(name, heap.new(Item, name, count));
  return shopIn(heap).items.get(name);
}
