// Nobody declares what a cell depends on, or invalidates it: a memoized call knows what it read.
import { Atomic, type Box, box, Memo, TxMap } from 'atom-stm';

/** A number, or a formula over other cells. */
type Content = number | ((cell: (name: string) => number) => number);

const recomputed: string[] = [];

class Sheet {
  // A box for each cell, since a map keeps neighbouring keys together and an edit would touch them all.
  readonly cells = new TxMap<string, Box<Content>>();

  @Atomic edit(changes: Record<string, Content>): void {
    for (const [name, content] of Object.entries(changes)) {
      const cell = this.cells.get(name);
      if (cell) cell.set(content);
      else this.cells.set(name, box(content));
    }
  }

  // Under the `value` policy, a cell that comes out the same spares the cells that use it.
  @Memo({ policy: 'value' }) value(name: string): number {
    const content = this.cells.get(name)?.get() ?? 0;
    const value = typeof content === 'number' ? content : content((other) => this.value(other));
    recomputed.push(name);
    return value;
  }
}

const sheet = new Sheet();

function edit(title: string, changes: Record<string, Content>): void {
  sheet.edit(changes);
  const total = sheet.value('total');
  console.log(`${title}: total ${total}, recomputed ${recomputed.splice(0).join(', ') || 'nothing'}`);
}

edit('new sheet', {
  price: 20,
  quantity: 3,
  goods: (cell) => cell('price') * cell('quantity'),
  shipping: (cell) => (cell('goods') >= 100 ? 0 : cell('postage')),
  postage: 5,
  total: (cell) => cell('goods') + cell('shipping'),
});
edit('dearer postage', { postage: 7 });
edit('twice as many at half the price', { price: 10, quantity: 6 });
edit('enough for free shipping', { quantity: 10 });
edit('postage no longer matters', { postage: 9 });
