import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { describe, it } from 'node:test';
import {
  atomic,
  Boxed,
  box,
  freezeValues,
  memo,
  TxArray,
  TxMap,
  TxQueue,
  TxSortedMap,
  toJS,
  UsageError,
} from 'atom-stm';
import { newHeap } from './support.js';

freezeValues();

class Cart {
  @Boxed accessor items;
  constructor(items) {
    this.items = items;
  }
}

function after(write) {
  const cell = box(null);
  write(cell);
  return cell.get();
}

const WAYS_IN = {
  'box()': (value) => box(value).get(),
  'set()': (value) => after((cell) => cell.set(value)),
  'set() in a transaction': (value) => atomic(() => after((cell) => cell.set(value))),
  'commute()': (value) => after((cell) => cell.commute(() => value)),
  'a field': (value) => new Cart(value).items,
  'a TxMap': (value) => new TxMap([[1, value]]).get(1),
  'a TxSortedMap': (value) => new TxSortedMap().set(1, value).get(1),
  'a TxArray': (value) => new TxArray([value]).get(0),
  'a TxQueue': (value) => new TxQueue([value]).peek(),
};

describe('with freezeValues()', () => {
  for (const [way, store] of Object.entries(WAYS_IN)) {
    it(`a change in place throws, at any depth of what came through ${way}`, () => {
      const value = { list: [{ n: 1 }], byName: new Map([['a', [1]]]), tags: new Set(), day: new Date(0) };
      const stored = store(value);
      assert.equal(stored, value);
      assert.throws(() => stored.list.push(2), TypeError);
      assert.throws(() => stored.list[0].n++, TypeError);
      assert.throws(() => stored.byName.get('a').pop(), TypeError);
      for (const change of [() => stored.byName.set('b', []), () => stored.tags.add(1), () => stored.day.setTime(1)]) {
        assert.throws(change, UsageError);
      }
    });
  }

  it('a frozen Map or Date is still equal to one that is not', () => {
    const make = () => [new Map([[1, 2]]), new Date(0)];
    const count = memo((list) => list.length);
    assert.deepEqual([count(box(make()).get()), count(make()), count.stats().hits], [2, 2, 1]);
  });

  it('instances, cycles and copies are left to work', () => {
    const value = { emitter: new EventEmitter(), cart: new Cart([]), byName: new Map([['a', 1]]), self: null };
    value.self = value;
    const cell = box(value);
    value.emitter.on('event', () => {});
    value.cart.items = [1];
    assert.equal(new Map(value.byName).set('b', 2).size, 2);
    assert.equal(toJS(cell).byName.set('b', 2).size, 2);
    assert.deepEqual(newHeap().box(value.byName).get(), new Map([['a', 1]]));
    const size = memo(() => cell.get().byName.size, { policy: 'value' });
    assert.deepEqual([size(), size(), size.stats().hits], [1, 1, 1]);
  });
});

it('ATOM_STM_FREEZE=1 turns it on, and nothing is frozen without', () => {
  const program = "console.log(Object.isFrozen(require('atom-stm').box([]).get()))";
  const outputWith = (ATOM_STM_FREEZE) =>
    spawnSync(process.execPath, ['--eval', program], { env: { ...process.env, ATOM_STM_FREEZE }, encoding: 'utf8' })
      .stdout;
  assert.deepEqual([outputWith('1'), outputWith(undefined)], ['true\n', 'false\n']);
});
