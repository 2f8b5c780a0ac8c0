// What a shared object's constructor may do before the object has all its fields.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Boxed, decorate, Invariant, Shared, TxTable } from 'atom-stm';
import { newHeap } from '../transactions/support.js';

const heap = newHeap();

it('a constructor may write to a local object of its class before it has a field of its own', () => {
  class Link {
    constructor(previous) {
      if (previous) previous.followers++;
      this.followers = 0;
    }
    isCounted() {
      return this.followers >= 0;
    }
  }
  decorate(Link, { followers: Boxed, isCounted: Invariant }, Shared('construction.Link'));
  const local = new Link();
  assert.deepEqual([heap.new(Link, local).followers, local.followers], [0, 1]);
});

it('a table that a constructor has put its object in follows the first write to a field at once', () => {
  const table = new TxTable({ heap, key: 'id', indexes: { byTag: ['tag'] } });
  class Row {
    constructor() {
      this.id = 1;
      table.put(this);
      this.tag = 'new';
      this.wasFound = table.find('byTag', ['new']) === this;
    }
  }
  decorate(Row, { tag: Boxed }, Shared('construction.Row'));
  assert.equal(heap.new(Row).wasFound, true);
});

it('two fields with one stored name are refused, even if the base class is decorated last', () => {
  class Base {
    constructor() {
      this.x = 1;
    }
  }
  class Derived extends Base {
    constructor() {
      super();
      this.y = 2;
    }
  }
  decorate(Derived, { y: Boxed({ storedAs: 'x' }) }, Shared('construction.Derived'));
  decorate(Base, { x: Boxed });
  assert.throws(() => heap.new(Derived), { name: 'OptionError', message: /both be stored as 'x'/ });
});
