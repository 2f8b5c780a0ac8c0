// Races against a collection, each tried before every call of `Atomics` that it makes. Copies of the library stand for threads.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sized } from '../soak/size.js';
import { plant } from './bugs.js';
import { loadLibrary, SHIPPED } from './harness/library.js';

const STOPPED = new Error('The thread has stopped.');

/** Its clock jumps over each wait, and it hears no bell. */
function thread(source: string, threadId: number) {
  const self = { beforeStep() {}, isDead: false, SharedHeap: null, threadId };
  let now = 0;
  const atomics = Object.create(Atomics, { waitAsync: { value: () => ({ value: new Promise(() => {}) }) } });
  for (const name of ['load', 'store', 'add', 'and', 'or', 'exchange', 'compareExchange']) {
    atomics[name] = (...args) => {
      self.beforeStep();
      return Atomics[name](...args);
    };
  }
  const jump = (fire) => {
    now += 300;
    Promise.resolve().then(fire);
    return { unref() {} };
  };
  // A dead thread runs none of what it had put off.
  class Mortal extends Promise<unknown> {
    static resolve = (value) => (self.isDead ? new Promise(() => {}) : Promise.resolve(value));
  }
  const modules = {
    'node:worker_threads': { threadId, isMainThread: true },
    'node:perf_hooks': { performance: { now: () => now } },
    'node:timers': { setTimeout: jump, setImmediate: jump, clearTimeout() {} },
    'node:v8': { setFlagsFromString() {} },
    'node:vm': { runInNewContext: () => () => {} },
  };
  self.SharedHeap = loadLibrary(source, { globals: { Atomics: atomics, Promise: Mortal }, modules }).SharedHeap;
  return self;
}

/** Has `meanwhile` happen at each step of a collection in turn, to a thread that has taken a parcel off a shelf. */
async function race(source: string, meanwhile: (stage) => () => unknown): Promise<void> {
  const [collector, other] = [1, 2].map((threadId) => thread(source, threadId));
  let step = 0;
  for (let steps = 0; steps >= step; ) {
    step++;
    const builder = other.SharedHeap.create({ maxBytes: 2 ** 17 });
    builder.root('shelf', () => builder.box(builder.box(builder.box('content'))));
    builder.box('garbage');
    builder.close();
    const heap = other.SharedHeap.attach(builder.handle);
    const parcel = heap.root('shelf').get();
    heap.root('shelf').set(null);

    const collecting = await collector.SharedHeap.attach(heap.handle);
    let read = () => parcel.get().get();
    steps = 0;
    collector.beforeStep = () => {
      if (++steps === step)
        read = meanwhile({ heap, parcel, collector, attach: () => other.SharedHeap.attach(heap.handle) });
    };
    await collecting.collect().catch((error) => assert.equal(error, STOPPED));
    Object.assign(collector, { beforeStep() {}, isDead: false });
    assert.equal(await read(), 'content');
    for (const { SharedHeap } of [collector, other]) SharedHeap.attach(heap.handle).close();
  }
  assert.ok(step > 100, 'The collection has too few steps to be a whole one.');
}

const fromShelf = (heap) => heap.root('shelf').get().get().get();

const RACES = [
  {
    name: 'a thread stores what only it held, and leaves',
    bug: [/isVacant\(slot\) \?/, 'threads.tenantOf(slot) === 0 ?'],
    meanwhile({ heap, parcel, attach }) {
      heap.root('shelf').set(parcel);
      heap.close();
      return () => fromShelf(attach());
    },
  },
  {
    name: 'a thread stores what only it held, and lets go of it',
    bug: [/!this\.wasReleased\(cell\)(\)\s*continue)/, 'true$1'],
    meanwhile({ heap, parcel, attach }) {
      heap.root('shelf').set(parcel);
      heap.close();
      const again = attach();
      return () => fromShelf(again);
    },
  },
  {
    name: 'a thread makes a box',
    bug: [/ \|\| memory\.versionOf\(head\) > version\)/, ')'],
    meanwhile({ heap }) {
      const made = heap.box('content');
      return () => made.get();
    },
  },
] as const;

for (const { name, bug, meanwhile } of sized(RACES.slice(1), RACES)) {
  test(`nothing is lost if, at any step of a collection, ${name}`, () => race(SHIPPED, meanwhile));
  test(`that is noticed of a collection which loses it when ${name}`, () =>
    assert.rejects(race(plant({ name, find: bug[0], replacement: bug[1] }), meanwhile), { name: 'FreedError' }));
}

test('a thread may die at any step of a collection, and another does its work', () =>
  race(SHIPPED, ({ heap, parcel, collector }) => {
    Object.assign(collector, { beforeStep: () => assert.fail(STOPPED), isDead: true });
    return async () => {
      heap.watch({ threadId: collector.threadId, once: (_, fire) => fire() });
      await heap.collect();
      assert.equal(heap.usage().byRoot.find(({ name }) => name === undefined).count, 2);
      return parcel.get().get();
    };
  }));
