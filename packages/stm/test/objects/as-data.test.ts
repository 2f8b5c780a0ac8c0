import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { inspect } from 'node:util';
import {
  atomic,
  Boxed,
  box,
  FreedError,
  memo,
  Shared,
  TxArray,
  TxMap,
  TxQueue,
  TxSet,
  TxSortedMap,
  toJS,
} from 'atom-stm';
import { Map as ImmutableMap, Set as ImmutableSet, List, Record } from 'immutable';
import { freshRuntime } from '../heap/support.js';
import { Boom, boom, newHeap } from '../transactions/support.js';

@Shared('Seat')
class Seat {
  @Boxed accessor owner = null;
  @Boxed accessor price;
  constructor(
    readonly row: string,
    price = 5,
  ) {
    this.price = price;
  }
}

const heap = newHeap();
const HOMES = {
  local: { seat: (...args) => new Seat(...args), cell: box, options: {} },
  shared: { seat: (...args) => heap.new(Seat, ...args), cell: (value) => heap.box(value), options: { heap } },
};
const A = { row: 'A', owner: null, price: 5 };

for (const [home, { seat, cell, options }] of Object.entries(HOMES)) {
  describe(`${home} state as data`, () => {
    const everything = () =>
      cell({
        seat: seat('A'),
        when: cell(new Date(0)),
        nested: cell(cell([cell(1)])),
        map: new TxMap([['a', seat('A')]], options),
        sorted: new TxSortedMap([[1, cell('one')]], options),
        set: new TxSet([seat('A')], options),
        array: new TxArray([{ seat: seat('A') }], options),
        queue: new TxQueue([seat('A')], options),
      });

    it('gives JSON its values', () => {
      assert.deepEqual(JSON.parse(JSON.stringify(everything())), {
        seat: A,
        when: '1970-01-01T00:00:00.000Z',
        nested: [1],
        map: [['a', A]],
        sorted: [[1, 'one']],
        set: [A],
        array: [{ seat: A }],
        queue: [A],
      });
      assert.equal(JSON.stringify([cell(undefined), cell(new Date(0))]), '[null,"1970-01-01T00:00:00.000Z"]');
    });

    it('gives toJS plain objects, arrays, Maps and Sets', () => {
      assert.deepEqual(toJS(everything()), {
        seat: A,
        when: new Date(0),
        nested: [1],
        map: new Map([['a', A]]),
        sorted: new Map([[1, 'one']]),
        set: new Set([A]),
        array: [{ seat: A }],
        queue: [A],
      });
    });

    it('keeps a cycle in toJS, and leaves one in JSON to a replacer or to the usual error', () => {
      const [a, b] = [seat('A'), seat('B')];
      [a.owner, b.owner] = [{ friend: b }, a];
      const copy = toJS(a);
      assert.equal(copy.owner.friend.owner, copy);
      assert.throws(() => JSON.stringify(a), { name: 'TypeError', message: /circular/ });
      const cut = JSON.stringify(a, (key, value) => (key === 'friend' ? value.row : value));
      assert.equal(cut, '{"row":"A","owner":{"friend":"B"},"price":5}');
      assert.match(inspect(a, { depth: null }), /^<ref \*1> Seat \{.*owner: \[Circular \*1\]/s);
    });

    it('copies a chain that is deeper than the stack', () => {
      let first = null;
      atomic(() => {
        for (let count = 0; count < 20_000; count++) first = Object.assign(seat('A'), { owner: first });
      });
      let length = 0;
      for (let link = toJS(first); link !== null; link = link.owner) length++;
      assert.equal(length, 20_000);
    });

    it('shows what the transaction sees, and counts as read', () => {
      const a = seat('A');
      const json = memo(() => JSON.stringify(a));
      const tryOut = () => {
        a.price = 6;
        assert.deepEqual([JSON.parse(json()).price, toJS(a).price], [6, 6]);
        boom();
      };
      assert.throws(() => atomic(tryOut), Boom);
      assert.deepEqual([json(), json(), json.stats().hits], [JSON.stringify(A), JSON.stringify(A), 1]);
      a.owner = 'x';
      assert.equal(JSON.parse(json()).owner, 'x');
    });

    it('gives Object.assign the values, and not the boxes', () => {
      const original = seat('A', 7);
      for (const copy of [new Seat('B'), Object.create(Seat.prototype)]) {
        Object.assign(copy, original);
        assert.deepEqual(copy, original);
        copy.price = 9;
        assert.deepEqual([original.price, copy.price], [7, 9]);
        assert.notDeepEqual(copy, original);
      }
    });

    it('prints as an ordinary object does, at each depth', () => {
      const [a, plain] = [seat('A'), { ...A }];
      a.owner = plain.owner = { names: ['x'] };
      for (const wrap of [(value) => value, (value) => [value], (value) => [[value]], (value) => [[[value]]]]) {
        const expected = inspect(wrap(plain), { breakLength: Infinity }).replace('{ row', 'Seat { row');
        assert.equal(inspect(wrap(a), { breakLength: Infinity }), expected.replace('[ [Object] ]', '[ [Seat] ]'));
      }
    });
  });
}

describe('one snapshot', () => {
  const other = freshRuntime();
  const otherHeap = other.SharedHeap.attach(heap.handle);

  /** Two boxes that are always equal, and between them a value that has another thread add one to both. */
  function disturbed(name) {
    const [first, last] = heap.root(name, () => [heap.box(0), heap.box(0)]);
    const middle = {
      get moment() {
        other.atomic(() => otherHeap.root(name).map((each) => each.update((n) => n + 1)));
        return 'then';
      },
    };
    return [first, middle, last];
  }

  const HOLDERS = {
    'a box': (parts) => box(parts),
    'an object': (parts) => Object.assign(new Seat('A'), { owner: parts }),
    'a collection': (parts) => new TxArray(parts),
  };
  for (const [holder, hold] of Object.entries(HOLDERS)) {
    it(`is what JSON and toJS show of ${holder}`, () => {
      const subject = hold(disturbed(holder));
      for (const text of [JSON.stringify(subject), JSON.stringify(toJS(subject))]) {
        assert.match(text, /\[(\d+),\{"moment":"then"\},\1\]/);
      }
    });
  }

  it('is also given of an object that this thread has only decoded', () => {
    class Twin {}
    other.decorate(Twin, { owner: other.Boxed, price: other.Boxed }, other.Shared('Seat'));
    heap.root('seat', () => heap.new(Seat, 'A'));
    const twin = otherHeap.root('seat');
    assert.deepEqual(
      [JSON.stringify(twin), inspect(twin)],
      [JSON.stringify(A), "Twin { row: 'A', owner: null, price: 5 }"],
    );
    assert.deepEqual(Object.getOwnPropertySymbols({ ...twin }).length, 1);
  });
});

describe("a program's own ways", () => {
  class Money {
    constructor(readonly cents: number) {}
  }

  it('are kept: its toJSON, its private fields, and the instances that a replacer looks for', () => {
    class User {
      @Boxed accessor name = 'ann';
      @Boxed accessor #password = 'secret';
      @Boxed accessor credit = new Money(5);
      hasPassword(text) {
        return this.#password === text;
      }
    }
    class Guest extends User {
      toJSON() {
        return `guest ${this.name}`;
      }
    }
    const replacer = (_, value) => (value instanceof Money ? `${value.cents}c` : value);
    assert.equal(
      JSON.stringify(box([new User(), new Guest()]), replacer),
      '[{"name":"ann","credit":"5c"},"guest ann"]',
    );
    assert.doesNotMatch(inspect(toJS(new User())), /secret/);
  });

  it('may spread an object into itself with a change', () => {
    const a = new Seat('A');
    assert.equal(Object.assign(a, { ...a, price: 30 }).price, 30);
  });

  it('may look for the class of an object with boxed fields in a replacer', () => {
    const seats = new TxArray([new Seat('A'), Object.assign(new Seat('B'), { owner: box(1) })]);
    assert.equal(
      JSON.stringify(seats, (_, value) => (value instanceof Seat ? value.row : value)),
      '["A","B"]',
    );
  });

  it('may hold two heaps, a getter that throws, or a toJSON that writes', () => {
    const calls = box(0);
    const shy = {
      get secret() {
        return boom();
      },
      calls,
      toJSON: () => calls.update((count) => count + 1),
    };
    assert.equal(JSON.stringify(new TxArray([shy])), '[1]');
    assert.equal(JSON.stringify(new TxArray([heap.box(1), newHeap().box(2)])), '[1,2]');
  });

  it('may share a large part, which is looked into once', () => {
    let looks = 0;
    const catalog = new Proxy({ items: [] }, { ownKeys: (target) => ++looks && Reflect.ownKeys(target) });
    const orders = Array.from({ length: 100 }, () => ({ catalog, deep: { down: { seat: box(1) } } }));
    new TxArray(orders).toJSON('');
    assert.equal(looks, 1);
  });

  it('may have a tag from a private field, or extend Date', () => {
    class Tagged {
      #tag = 'mine';
      @Boxed accessor n = 1;
      get [Symbol.toStringTag]() {
        return this.#tag;
      }
    }
    class Day extends Date {
      @Boxed accessor n = 1;
    }
    assert.match(inspect(new Tagged()), /Tagged \[mine\] \{ n: 1 \}/);
    assert.match(inspect(new Day(0)), /1970/);
  });

  it('still get the parts themselves from a call of toJSON()', () => {
    const a = new Seat('A');
    assert.equal(new TxMap([['a', a]]).toJSON()[0][1], a);
  });

  it('leave an instance to toJS only if it holds no state', () => {
    class Hall {
      seats = new TxArray([1]);
      price = new Money(5);
    }
    const hall = new Hall();
    assert.deepEqual(toJS(hall), { seats: [1], price: hall.price });
    assert.equal(toJS(hall).price, hall.price);
  });

  it('may be Immutable.js values, boxes as keys, or a property called __proto__', () => {
    const value = [List([box(1)]), ImmutableMap({ a: box(2) }), ImmutableSet([3]), Record({ b: 0 })({ b: box(4) })];
    assert.deepEqual(toJS(value), [[1], new Map([['a', 2]]), new Set([3]), { b: 4 }]);
    assert.equal(JSON.stringify(box(value)), '[[1],{"a":2},[3],{"b":4}]');
    assert.equal(toJS(new TxSet([box(1), box(1)])).size, 2);
    assert.equal(JSON.stringify(toJS(box(JSON.parse('{"__proto__":{"a":1}}')))), '{"__proto__":{"a":1}}');
  });
});

it('a freed object prints and spreads, and refuses JSON', () => {
  const a = heap.new(Seat, 'A');
  heap.free(a);
  assert.equal(inspect(a), "Seat { row: 'A', owner: <freed>, price: <freed> }");
  assert.equal({ ...a }.row, 'A');
  assert.throws(() => JSON.stringify(a), FreedError);
});
