import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { afterCommit, atomic, box, Memo, memo, memoAsync, memoRecursive, TxMap, TxSet } from 'atom-stm';
import { List } from 'immutable';
import { counted, countedAsync, newHeap, POLICIES, tick, times } from './support.js';

const user = () => ({ id: 1, roles: ['user'] });

class Cart {
  constructor(count = 1) {
    this.items = times(count, (id) => ({ id }));
  }
}

for (const [name, memoize] of Object.entries({ memo, memoAsync })) {
  describe(`no caller gets another's objects, in ${name}`, () => {
    const wrappers = {
      itself: [(roles) => roles, (result) => result],
      'an object': [(roles) => ({ deep: [{ roles }], rest: [1] }), (result) => result.deep[0].roles],
      'a Map': [(roles) => new Map([[1, roles]]), (result) => result.get(1)],
      'a List': [(roles) => List([roles]), (result) => result.get(0)],
      'a hidden property': [(roles) => Object.defineProperty({}, 'roles', { value: roles }), (result) => result.roles],
    };
    for (const [kind, [wrap, unwrap]] of Object.entries(wrappers)) {
      it(`but its own in their places in ${kind}, from one run`, async () => {
        const rolesOf = counted(({ roles }) => wrap(roles), {}, memoize);
        const users = times(3, user);
        const results = await Promise.all(users.map((each) => rolesOf(each)));
        for (const [index, each] of users.entries()) assert.equal(unwrap(results[index]), each.roles);
        assert.equal(await rolesOf(users[2]), results[2]);
        assert.deepEqual([rolesOf.runs, users.map(({ roles }) => Object.isFrozen(roles))], [1, [false, false, false]]);
      });
    }

    it('through a write to a box or a collection', async () => {
      const [saved, byId] = [box(null), new TxMap()];
      const save = counted((one) => void [saved.set({ one }), byId.set(one.id, one)], {}, memoize);
      const [first, second] = times(2, user);
      await save(first);
      await save(second);
      assert.deepEqual([saved.get().one === second, byId.get(1) === second, save.runs], [true, true, 1]);
    });

    const closures = {
      'a function': (one) => () => one,
      'a getter': (one) => Object.getOwnPropertyDescriptor(Object.defineProperty({}, 'x', { get: () => one }), 'x').get,
      'an instance': (one) => Object.assign(new Cart(), { owner: { one } }),
    };
    for (const [kind, close] of Object.entries(closures)) {
      it(`through ${kind}, which is cached for the same objects, and for frozen ones`, async () => {
        const make = counted(close, {}, memoize);
        const [first, second] = times(2, user);
        const [mine, theirs] = await Promise.all([make(first), make(second)]);
        assert.notEqual(mine, theirs);
        assert.deepEqual([(await make(first)) === mine, make.stats().reasons], [true, { 'needed its own objects': 1 }]);
        assert.equal(await make(Object.freeze({ id: 2 })), await make(Object.freeze({ id: 2 })));
      });
    }

    it('through a hook or a commute', async () => {
      const [seen, last] = [[], box(null)];
      const announce = memoize((one) => afterCommit(() => seen.push(one)));
      const note = memoize((one) => last.commute(() => one));
      const users = times(2, user);
      for (const each of users) await Promise.all([announce(each), note(each)]);
      assert.deepEqual([seen[0] === users[0], seen[1] === users[1], last.get() === users[1]], [true, true, true]);
    });

    for (const size of [1, 2000]) {
      it(`with a key and ${size} items, but a frozen copy`, async () => {
        const lastOf = counted((_id, cart) => ({ last: cart.items.at(-1) }), { key: (id) => id }, memoize);
        const [mine, theirs] = times(2, () => new Cart(size));
        const first = await lastOf(1, mine);
        mine.items.at(-1).id = 'changed';
        const second = await lastOf(1, theirs);
        assert.deepEqual([second, Object.isFrozen(second.last), lastOf.runs], [{ last: { id: size - 1 } }, true, 1]);
        assert.equal(first.last, mine.items.at(-1));
        assert.equal(await lastOf(1, mine), first);
      });
    }
  });
}

describe("an entry depends on no caller's objects", () => {
  it('that a collection has compared by identity', () => {
    const [member, stranger] = times(2, user);
    const members = new TxSet([member]);
    const isMember = memo((one) => members.has(one));
    const mayEnter = memo((one) => isMember(one));
    assert.deepEqual([mayEnter(member), mayEnter(stranger), mayEnter(member)], [true, false, true]);
  });

  it('whose bytes the result is a view of', () => {
    for (const options of [{}, { key: (id) => id }]) {
      const parse = memo((_id, bytes) => ({ head: bytes.subarray(0, 2) }), options);
      const reused = Buffer.from('abcd');
      parse(1, reused);
      reused.fill(0);
      assert.equal(String(parse(1, Buffer.from('abcd')).head), 'ab');
    }
    const copy = counted((bytes) => Buffer.from(bytes));
    times(3, () => copy(Buffer.from('from the same pool')));
    assert.equal(copy.runs, 1);
  });

  it('but serves the same ones again, hidden properties and all', () => {
    const close = counted((one) => () => one);
    const [mine, theirs] = times(2, () => Object.defineProperty(user(), 'tags', { value: [] }));
    assert.deepEqual([new Set([close(mine), close(mine)]).size, close(theirs)() === theirs, close.runs], [1, true, 2]);
  });

  it('that an instance holds in a long list of its own', () => {
    const cartOf = memo((items) => Object.assign(new Cart(), { items: [...items] }));
    const [mine, theirs] = times(2, () => times(2000, user));
    cartOf(mine);
    assert.equal(cartOf(theirs).items[0], theirs[0]);
  });

  const inList = memo((item) => ({ list: [item] }));
  const settle = memo(() => 1);
  const hiders = {
    "a closure in another call's result": [(one) => inList(() => one), ({ list }) => list[0]()],
    "an instance in another call's result": [
      (one) => inList(Object.assign(new Cart(), { one })),
      ({ list }) => list[0].one,
    ],
    "a closure in another call's frozen argument": [
      (one) => [Object.freeze({ get: () => one })].find((each) => settle(each)),
      ({ get }) => get(),
    ],
  };
  for (const [kind, [hide, reveal]] of Object.entries(hiders)) {
    it(`that are held by ${kind}`, () => {
      const wrap = memo(hide);
      for (const each of times(2, user)) assert.equal(reveal(wrap(each)), each);
    });
  }

  it('that were passed twice', () => {
    const second = memo((_a, b) => ({ b }));
    const [one, two, three] = times(3, user);
    second(one, one);
    assert.equal(second(two, three).b, three);
  });

  it('that have been revoked', () => {
    const wrap = counted((list) => ({ list }));
    const draft = Proxy.revocable([1], {});
    wrap(draft.proxy);
    draft.revoke();
    assert.deepEqual([wrap([1]), wrap.runs], [{ list: [1] }, 1]);
  });

  it('that an instance holds privately, once they have changed', () => {
    class Label {
      #options;
      constructor(options) {
        this.#options = options;
      }
      text() {
        return this.#options.text;
      }
    }
    const labelOf = memo((options) => new Label(options));
    const options = { text: 'a' };
    assert.equal(labelOf(options), labelOf({ text: 'a' }));
    options.text = 'b';
    assert.equal(labelOf({ text: 'a' }).text(), 'a');
  });

  it('in a shared cache', () => {
    const options = { shared: { heap: newHeap(), name: 'wrap' } };
    const [here, there] = times(2, () => memo((one) => ({ one }), options));
    const theirs = user();
    here(user());
    assert.deepEqual([there(theirs).one === theirs, here.stats().unshared], [true, 1]);
  });

  it('that the caller changes while it waits for a run', async () => {
    const load = countedAsync(async (one) => (await tick()) ?? { roles: one.roles });
    const [first, second] = times(2, user);
    const calls = Promise.all([load(first), load(second)]);
    second.roles.push('admin');
    assert.deepEqual((await calls)[0], { roles: ['user'] });
    assert.deepEqual(await load(user()), { roles: ['user'] });
  });
});

describe('memoizing leaves its callers alone', () => {
  for (const size of [1, 2000]) {
    it(`and freezes nothing in an instance of ${size} items, be it an argument or the receiver`, () => {
      class Order extends Cart {
        @Memo last() {
          return [this.items.at(-1)];
        }
      }
      const [cart, order] = [new Cart(size), new Order(size)];
      memo(({ within }) => [within.items.at(-1)])({ within: cart });
      order.last();
      assert.deepEqual(
        [cart, order].map(({ items }) => Object.isFrozen(items.at(-1))),
        [false, false],
      );
    });
  }

  it('and freezes nothing in a class that is an argument', () => {
    class Model extends Cart {
      static columns = ['id'];
    }
    memo(({ columns }) => ({ columns }))(Model);
    assert.equal(Object.isFrozen(Model.columns), false);
  });

  it("and calls no other caller's callback, with a key", () => {
    const seen = [];
    const announce = memo((_id, callback) => afterCommit(callback), { key: (id) => id });
    for (const name of ['ada', 'bob']) announce(1, () => seen.push(name));
    assert.deepEqual(seen, ['ada', 'bob']);
  });

  it('but freezes what it made itself and passed to a nested call', () => {
    const wrap = memo((list) => ({ inner: { list } }));
    assert.ok(Object.isFrozen(memo(() => wrap([1]))().inner.list));
  });

  it('and runs no getter of an argument, whose call it does not cache', () => {
    let reads = 0;
    const settings = {
      nested: {
        get level() {
          return ++reads;
        },
      },
    };
    const levelOf = memo(({ nested }) => nested.level);
    assert.deepEqual([levelOf(settings), levelOf(settings)], [1, 2]);
    assert.deepEqual(levelOf.stats().reasons, { 'had a getter in its arguments': 2 });
  });

  it('and neither runs nor breaks a getter of a result, also in a shared cache', () => {
    for (const options of [{}, { shared: { heap: newHeap(), name: 'lazy' } }]) {
      let reads = 0;
      const lazy = memo(
        () => ({
          get total() {
            return Object.defineProperty(this, 'total', { value: ++reads }).total;
          },
        }),
        options,
      );
      assert.deepEqual([new Set([lazy(), lazy()]).size, reads], [1, 0]);
      assert.deepEqual([lazy().total, lazy().total], [1, 1]);
    }
  });

  it('and copies each node of a keyed walk once', () => {
    const list = times(2000, (id) => id).reduce((next, id) => ({ id, next }), null);
    const walk = memoRecursive(
      function* (self, node) {
        return { node, rest: node.next && (yield* self(node.next)) };
      },
      { key: (node) => node.id },
    );
    walk(list);
    const copy = walk({ id: 1999 });
    assert.notEqual(copy.node, list);
    assert.equal(copy.node.next, copy.rest.node);
  });
});

describe('the value policy notices an object that is changed in place and written again', () => {
  const values = {
    'an array': [() => [1], (list) => list.push(2), (list) => list.length],
    'a Map within an object': [() => ({ map: new Map([[1, 1]]) }), ({ map }) => map.set(2, 2), ({ map }) => map.size],
    'an instance': [() => new Cart(), (cart) => cart.items.push({}), (cart) => cart.items.length],
  };
  for (const [kind, [make, grow, sizeOf]] of Object.entries(values)) {
    it(`for ${kind}, in a box or a collection`, () => {
      const [held, map] = [box(make()), new TxMap([[1, make()]])];
      const sizes = counted(() => [sizeOf(held.get()), sizeOf(map.get(1))], { policy: 'value' });
      sizes();
      atomic(() => [held.set(held.get()), map.set(1, map.get(1))]);
      assert.deepEqual([sizes(), sizes.runs], [[1, 1], 1]);
      held.update((value) => grow(value) && value);
      assert.deepEqual(sizes(), [2, 1]);
      map.set(1, grow(map.get(1)) && map.get(1));
      assert.deepEqual(sizes(), [2, 2]);
    });
  }

  it('for an instance within an instance', () => {
    const held = box(Object.assign(new Cart(), { saved: new Cart() }));
    const size = counted(() => held.get().saved.items.length, { policy: 'value' });
    size();
    held.set(held.get());
    assert.deepEqual([size(), size.runs], [1, 1]);
    held.update((cart) => cart.saved.items.push({}) && cart);
    assert.equal(size(), 2);
  });

  it('for an instance whose state is in no property', () => {
    class Registry extends Map {
      name = 'plugins';
    }
    const [url, registry] = [box(new URL('a:/b')), box(new Registry())];
    const show = memo(() => `${url.get()} ${registry.get().size}`, { policy: 'value' });
    show();
    url.update((each) => Object.assign(each, { pathname: '/c' }));
    assert.equal(show(), 'a:/c 0');
    registry.update((each) => each.set(1, 1));
    assert.equal(show(), 'a:/c 1');
  });

  it('or replaced by an equal one, and then changed', () => {
    const held = box(new Map([[1, 1]]));
    const read = memo(() => held.get(), { policy: 'value' });
    const old = read();
    held.set(new Map(old));
    old.clear();
    assert.equal(read().size, 1);
  });

  it('with a part that can no longer be inspected', () => {
    const job = box({ sent: 1, bytes: new Uint8Array(2) });
    const { bytes } = job.get();
    structuredClone(bytes, { transfer: [bytes.buffer] });
    const sent = memo(() => job.get().sent, { policy: 'value' });
    assert.equal(sent(), 1);
    job.update((each) => Object.assign(each, { sent: 2 }));
    assert.equal(sent(), 2);
  });

  it('but not one that has only been frozen, as a result', () => {
    for (const options of [{}, { equals: (a, b) => a[0] === b[0] }]) {
      const list = box([1]);
      const read = counted(() => list.get(), { policy: 'value', ...options });
      for (const next of [read(), [1]]) {
        list.set(next);
        read();
      }
      assert.equal(read.runs, 1);
    }
  });

  it('as a copy', () => {
    const list = box([1]);
    const length = memo(() => list.get().length, { policy: 'value' });
    length();
    list.update((items) => items.push(2) && [...items]);
    assert.equal(length(), 2);
  });
});

for (const policy of POLICIES) {
  describe(`a change in place that is written back makes nothing stale, by ${policy}`, () => {
    const pushInPlace = (list) => list.push(0) && list;

    it('within one transaction', () => {
      const list = box([0]);
      const length = memo(() => list.get().length, { policy });
      assert.deepEqual(
        atomic(() => times(3, () => list.update(pushInPlace) && length())),
        [2, 3, 4],
      );
    });

    it('through the result of a nested call, also if a copy is written', () => {
      for (const wrap of [(map) => map, (map) => new Map(map)]) {
        const held = box(new Map());
        const inner = memo(() => held.get(), { policy });
        const size = memo(() => inner().size, { policy });
        size();
        held.update((map) => wrap(map.set(1, 1)));
        assert.equal(size(), 1);
      }
    });

    it('through a write that is replayed', () => {
      const cart = box(null);
      const reset = counted(() => cart.set({ items: [] }), { policy });
      times(2, () => reset());
      cart.update(({ items }) => ({ items: pushInPlace(items) }));
      reset();
      assert.deepEqual([cart.get(), reset.runs], [{ items: [] }, 2]);
    });
  });
}
