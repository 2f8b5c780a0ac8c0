// The same order as a plain record, and as an object with boxed fields.
import { Boxed, decorate, Shared } from 'atom-stm';

export const recordFor = (id) => ({ id, status: 'open', total: id % 1000 });

export class Order {
  constructor(id) {
    Object.assign(this, recordFor(id));
  }
}
decorate(Order, { status: Boxed, total: Boxed }, Shared('Order'));
