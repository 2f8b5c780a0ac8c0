// A thread that decodes an object makes the box of a field when it first uses the field, which may be much later.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { inspect } from 'node:util';
import * as library from 'atom-stm';
import { collectGarbage, freshRuntime, MiB, sum, times } from '../heap/support.js';
import { Boom, boom, gate, runModule } from '../transactions/support.js';

/** One thread's library and classes. */
function threadOf(stm) {
  class Crate {
    constructor(label, between = () => {}) {
      this.label = label;
      this.weight = 1;
      between();
      this.content = `content of ${label}`;
    }
  }
  stm.decorate(Crate, { weight: stm.Boxed, content: stm.Boxed }, stm.Shared('Crate'));
  return { ...stm, Crate };
}

const maker = threadOf(library);
const reader = threadOf(freshRuntime());

/** `seen` is the reader's object for a crate on a shelf, of which it has used no field. */
function setUp(test, make = (heap) => heap.new(maker.Crate, 'a')) {
  const heap = maker.SharedHeap.create({ maxBytes: 64 * MiB });
  const view = reader.SharedHeap.attach(heap.handle);
  test.after(() => [heap, view].map((each) => each.close()));
  const shelf = heap.root('shelf', () => heap.box(make(heap)));
  return { heap, view, shelf, seen: view.root('shelf').get() };
}

/** Fills the free cells. An allocator comes back to a page only if much of it is free. */
function reuseCells(heap) {
  for (const box of times(200, () => heap.box(0))) heap.free(box);
  const filler = times(2000, () => heap.box('filler'));
  return heap.root('filler', () => filler);
}

describe("the first use of a decoded object's field", () => {
  it('sees what was written since, and writes for all', (test) => {
    const { shelf, seen } = setUp(test);
    shelf.get().weight = 2;
    seen.content = 'tea';
    assert.deepEqual([seen.weight, shelf.get().content, Object.isFrozen(seen)], [2, 'tea', true]);
  });

  it('may come after collections, when only a variable has the object', async (test) => {
    const { heap, view, seen } = setUp(test);
    view.root('shelf').set(null);
    heap.close();
    for (let round = 0; round < 3; round++) await view.collect();
    reuseCells(view);
    assert.deepEqual(
      view.usage().byClass.flatMap(({ name, count }) => (name === 'Crate' ? count : [])),
      [1],
    );
    assert.deepEqual([seen.content, ++seen.weight], ['content of a', 2]);
  });

  it('does not keep the object from the collector', async (test) => {
    const use = ({ seen, heap, view }) => ({ heap, view, weight: seen.weight });
    const { heap, view } = use(setUp(test));
    view.root('shelf').set(null);
    heap.close();
    const isLeft = () => view.usage().byName.some(({ name }) => name?.startsWith('Crate'));
    assert.ok(isLeft());
    for (let round = 0; round < 10 && isLeft(); round++) await view.collect();
    assert.ok(!isLeft());
  });

  it('is refused once the object is freed, and leaves alone the boxes that have its cells', (test) => {
    const { heap, view, shelf, seen } = setUp(test);
    const crate = shelf.get();
    // The shelf was made right after the crate's two fields.
    const cells = [shelf.cell - 2, shelf.cell - 1];
    heap.free(crate);
    assert.equal(reuseCells(heap).filter(({ cell }) => cells.includes(cell)).length, 2);
    assert.throws(() => seen.weight, { name: 'FreedError', message: /Crate\.weight/ });
    const filler = view.root('filler');
    assert.throws(() => (seen.content = 'tea'), { name: 'FreedError', message: /Crate\.content/ });
    assert.ok(filler.every((box) => box.get() === 'filler'));
    heap.root('again', () => [...heap.root('filler')]);
    assert.ok(view.root('again').every((box, index) => box === filler[index]));
    assert.equal(inspect(seen), "Crate { label: 'a', weight: <freed>, content: <freed> }");
  });

  it('shows an old snapshot what the field had then, although it is freed', async (test) => {
    const { heap, view, shelf, seen } = setUp(test);
    const pause = gate();
    const read = reader.atomicAsync(async () => {
      view.root('shelf').get();
      await pause.opened;
      return [seen.weight, seen.content];
    });
    shelf.get().weight = 2;
    heap.free(shelf.get());
    reuseCells(heap);
    pause.open();
    assert.deepEqual(await read, [1, 'content of a']);
  });

  it('may be heap.free, which frees every field', (test) => {
    const { view, shelf, seen } = setUp(test);
    view.free(seen);
    for (const field of ['weight', 'content']) assert.throws(() => shelf.get()[field], maker.FreedError);
  });

  it('may be undone, or made by a memoized call, which still hears of writes', (test) => {
    const { shelf, seen } = setUp(test);
    const tryOut = () => {
      seen.content = 'tea';
      boom();
    };
    assert.throws(() => reader.atomic(tryOut), Boom);
    const weigh = reader.memo(() => seen.weight);
    assert.deepEqual([weigh(), weigh(), weigh.stats().hits, seen.content], [1, 1, 1, 'content of a']);
    shelf.get().weight = 2;
    assert.equal(weigh(), 2);
  });

  it('is refused when the heap is closed', (test) => {
    const { view, seen } = setUp(test);
    view.close();
    assert.throws(() => seen.weight, reader.AttachError);
    assert.match(inspect(seen), /label: 'a',\s+weight: <not readable here>,\s+content: <not readable here>/);
  });

  it('finds a field that was made long after its object', (test) => {
    const { seen } = setUp(test, (heap) => heap.new(maker.Crate, 'a', () => times(5000, () => heap.box(0))));
    assert.deepEqual(reader.toJS(seen), { label: 'a', weight: 1, content: 'content of a' });
  });

  const wrapDeeply = (object) =>
    new Proxy(object, {
      get(target, key, receiver) {
        const value = Reflect.get(target, key, receiver);
        const isFixed = Object.getOwnPropertyDescriptor(target, key)?.writable === false;
        return typeof value === 'object' && value !== null && !isFixed ? wrapDeeply(value) : value;
      },
    });
  const VIEWS = {
    'a proxy': (object) => new Proxy(object, {}),
    'a deep proxy': wrapDeeply,
    'an heir': (object) => Object.create(object),
    'a copy of its descriptors': (object) =>
      Object.create(Object.getPrototypeOf(object), Object.getOwnPropertyDescriptors(object)),
  };
  for (const [name, viewOf] of Object.entries(VIEWS)) {
    it(`may go through ${name}`, (test) => {
      const { shelf, seen } = setUp(test);
      const view = viewOf(seen);
      view.content = `${view.weight} lb of tea`;
      assert.deepEqual([seen.content, shelf.get().content], ['1 lb of tea', '1 lb of tea']);
      if (name !== 'an heir') assert.equal(JSON.stringify(view), '{"label":"a","weight":1,"content":"1 lb of tea"}');
    });
  }

  it('may be Object.assign or deepEqual', (test) => {
    assert.equal(Object.assign(new reader.Crate('b'), setUp(test).seen).content, 'content of a');
    assert.deepEqual(setUp(test).seen, new reader.Crate('a'));
    assert.notDeepEqual(setUp(test).seen, Object.assign(new reader.Crate('a'), { weight: 2 }));
  });

  it('is when the field starts to take memory', (test) => {
    const count = 20_000;
    const { seen } = setUp(test, (heap) => maker.atomic(() => times(count, () => heap.new(maker.Crate, 'a'))));
    const used = () => {
      times(2, collectGarbage);
      return process.memoryUsage().heapUsed;
    };
    const before = used();
    assert.equal(sum(seen.map((crate) => crate.weight)), count);
    assert.ok(used() - before > 32 * count);
  });

  for (const [what, prelude, ...flags] of [
    ['making code from strings is forbidden', '', '--disallow-code-generation-from-strings'],
    ['the program has disabled eval', "globalThis.eval = () => { throw new Error('no eval'); };"],
  ]) {
    it(`works where ${what}`, () => {
      const source = `
        import { Boxed, decorate, Shared, SharedHeap } from 'atom-stm';
        ${prelude}
        const Point = decorate(class { constructor() { this.x = 1; } }, { x: Boxed }, Shared('Point'));
        const heap = SharedHeap.create();
        heap.root('point', () => heap.new(Point));
        const { handle } = heap;
        heap.close();
        const point = SharedHeap.attach(handle).root('point');
        console.log(++point.x, new Proxy(point, {}).x, JSON.stringify(point));`;
      const { stdout, stderr } = runModule(source, ...flags);
      assert.equal(stdout, '2 2 {"x":2}\n', stderr);
    });
  }
});

it('a proxy of an object that this thread has made reads and writes its fields', (test) => {
  const { shelf, seen } = setUp(test);
  const proxy = new Proxy(shelf.get(), {});
  proxy.weight++;
  assert.deepEqual([proxy.weight, seen.weight, JSON.stringify(proxy)], [2, 2, JSON.stringify(seen)]);
});

it('a deep copy of the descriptors of a local object has fields of its own', () => {
  const copyDeeply = (value) => {
    if (typeof value !== 'object' || value === null) return value;
    const descriptors = Object.getOwnPropertyDescriptors(value);
    for (const key of Reflect.ownKeys(descriptors)) {
      if ('value' in descriptors[key]) descriptors[key].value = copyDeeply(descriptors[key].value);
    }
    return Object.create(Object.getPrototypeOf(value), descriptors);
  };
  const crate = new maker.Crate('a');
  const copy = copyDeeply(crate);
  assert.deepEqual([++copy.weight, crate.weight], [2, 1]);
});
