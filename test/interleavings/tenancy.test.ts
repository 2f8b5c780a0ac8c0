// Races between attaching, leaving and reaping, each tried at every step. Copies of the library stand for workers,
// over a /proc of the test's own, and others act while one is stalled before a call of `Atomics`.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import type { Box, SharedHeap } from 'atom-stm';
import { plant, STAGED_BUGS } from './bugs.js';
import { loadLibrary, SHIPPED } from './harness/library.js';
import { fail } from './harness/surroundings.js';
import { checkTenants } from './harness/tenants.js';

const OPERATIONS = ['load', 'store', 'add', 'and', 'or', 'exchange', 'compareExchange', 'notify'];
const STOPPED = new Error('The thread has stopped.');

/** A process with one heap of four slots, and a main thread that has the first. */
function stage(source = SHIPPED) {
  /** The start time of each running task, by its number. */
  const tasks = new Map<number, number | string>();
  let lastId = -1;
  let handle: SharedHeap['handle'];

  function thread({ task = 101 + lastId, start = (5001 + lastId) as number | string } = {}) {
    const threadId = ++lastId;
    tasks.set(task, start);
    let beforeStep = () => {};
    const atomics = Object.create(Atomics);
    for (const name of OPERATIONS) {
      atomics[name] = (...args) => {
        beforeStep();
        return Atomics[name](...args);
      };
    }
    const fs = {
      readlinkSync: () => `1/task/${task}`,
      existsSync: () => true,
      openSync: () => fail('EACCES'),
      readFileSync(path: string) {
        const number = Number(path.split('/').at(-2));
        return `${number} (a) b) S ${'0 '.repeat(18)}${tasks.get(number) ?? fail('ENOENT')}`;
      },
    };
    const library = loadLibrary(source, {
      globals: { Atomics: atomics },
      modules: { 'node:worker_threads': { threadId, isMainThread: threadId === 0 }, 'node:fs': fs },
    });

    return {
      threadId,
      library,
      atomics,
      fs,
      attach: () => library.SharedHeap.attach(handle),
      die: () => tasks.delete(task),
      /** Runs `action`, and `meanwhile` before its step number `step`. False if it takes fewer steps. */
      stallsAt(step: number, action: () => void, meanwhile: () => void): boolean {
        let steps = 0;
        beforeStep = () => ++steps === step && meanwhile();
        action();
        beforeStep = () => {};
        return steps >= step;
      },
      stallsAtEveryStep(action: () => void, meanwhile: () => void): void {
        beforeStep = meanwhile;
        action();
        beforeStep = () => {};
      },
      /** Dies before that step of `action`, or else after it. */
      diesAt(step: number, action: () => void): boolean {
        let steps = 0;
        beforeStep = () => ++steps >= step && assert.fail(STOPPED);
        try {
          action();
        } catch (error) {
          if (error !== STOPPED) throw error;
        }
        tasks.delete(task);
        // Unlike a dead thread, the copy still starts to listen for collections in a microtask.
        beforeStep = () => {};
        return steps >= step;
      },
    };
  }

  const main = thread();
  const heap = main.library.SharedHeap.create({ maxBytes: 2 ** 17 });
  handle = heap.handle;
  const box = heap.root('box', () => heap.box(''));
  const hearExit = ({ threadId }) => heap.watch({ threadId, once: (_, fire) => fire() });
  return { main, heap, box, thread, hearExit };
}

const boxOf = (heap: SharedHeap) => heap.root<Box<string>>('box');

/** Plays `race` with step 1, 2 and so on, until it says that there is no such step. */
function atEveryStep(race: (step: number) => boolean): void {
  let step = 1;
  while (race(step)) step++;
  assert.ok(step > 3, 'The race has too few steps to be the one that was meant.');
}

/** Each takes the text of the library, and throws if that loses the race. */
const RACES: Record<keyof typeof STAGED_BUGS, [string, (source: string) => void]> = {
  unseenPin: [
    'a thread that helps a commit as it leaves keeps that memory from being reused',
    (source) =>
      atEveryStep((step) => {
        const { main, heap, box, thread } = stage(source);
        const leaver = thread();
        const left = leaver.attach();
        // The first addition is to a stamp, so the commit is published and not written back.
        const { add } = main.atomics;
        main.atomics.add = () => assert.fail(new RangeError('Maximum call stack size exceeded'));
        box.set('published');
        main.atomics.add = add;

        let blocks: Buffer;
        const blocksNow = () => Buffer.from(new Uint8Array(heap.handle.atomStmHeap).slice(-(2 ** 17)));
        let isReused = false;
        const reuseAll = () => {
          try {
            for (let round = 0; round < 2000; round++)
              main.library.atomic(() => box.set(`${round}`), { maxAttempts: 1 });
            isReused = true;
          } catch (error) {
            if (!(error instanceof main.library.HeapFullError)) throw error;
          }
          blocks = blocksNow();
        };
        const stalled = leaver.stallsAt(step, () => left.close(), reuseAll);
        if (isReused) assert.ok(blocks.equals(blocksNow()), `It wrote into reused memory after step ${step}.`);
        return stalled;
      }),
  ],

  unreapedLeaver: [
    'a worker that is killed while it leaves loses its slot and chunks, unwatched',
    (source) =>
      atEveryStep((step) => {
        const { heap, thread } = stage(source);
        const leaver = thread();
        const left = leaver.attach();
        left.box('takes a chunk of each kind');
        const died = leaver.diesAt(step, () => left.close());
        heap.stats();
        checkTenants(heap.handle, [0]);
        return died;
      }),
  ],

  laterLivenessFile: [
    'a stalled reaper does not take a tenant that has come back for the dead one in between',
    (source) =>
      atEveryStep((step) => {
        const { main, heap, thread, hearExit } = stage(source);
        const [tenant, between] = [thread(), thread()];
        const first = tenant.attach();
        let isAway = false;
        const changeTenants = () => {
          first.close();
          between.attach();
          between.die();
          isAway = true;
        };
        const comeBack = () => {
          isAway = false;
          tenant.attach();
        };
        // The reaper stalls again after it has read the three words of a liveness file, wherever that is.
        const { load } = main.atomics;
        let loads = 0;
        main.atomics.load = (words, index) => {
          const value = load(words, index);
          if (isAway && ++loads === 3) comeBack();
          return value;
        };
        const stalled = main.stallsAt(step, () => heap.stats(), changeTenants);
        if (isAway) comeBack();
        hearExit(between);
        assert.equal(heap.stats().threads, 2, `A live thread was reaped after step ${step}.`);
        return stalled;
      }),
  ],

  staleReady: [
    'a thread that comes back is not judged by the liveness file of one that died while it attached',
    (source) =>
      atEveryStep((step) => {
        const { heap, thread, hearExit } = stage(source);
        const [tenant, between] = [thread(), thread()];
        tenant.attach().close();
        const died = between.diesAt(step, between.attach);
        hearExit(between);
        checkTenants(heap.handle, [0]);
        tenant.stallsAtEveryStep(tenant.attach, () => heap.stats());
        assert.equal(heap.stats().threads, 2, `A live thread was reaped after a death at step ${step}.`);
        return died;
      }),
  ],
};

for (const [bug, [name, race]] of Object.entries(RACES)) {
  test(name, () => race(SHIPPED));

  test(`it is caught when ${STAGED_BUGS[bug].name}`, () => {
    const source = plant(STAGED_BUGS[bug]);
    assert.throws(() => race(source), { message: /reused memory|still has a slot|live thread was reaped/ });
  });
}

test('a dead worker is reaped although a later thread has the number of its task', () => {
  const { heap, thread } = stage();
  const dead = thread({ task: 7, start: 2 ** 32 + 1 });
  dead.attach();
  assert.equal(heap.stats().threads, 2);
  dead.die();
  thread({ task: 7, start: 2 ** 32 + 2 });
  assert.equal(heap.stats().threads, 1);
});

test('a start time that cannot be read, then or now, counts as the same', () => {
  for (const [then, now] of [
    ['', 9],
    [9, ''],
    [9, 'x'],
  ]) {
    const { heap, thread } = stage();
    thread({ task: 7, start: then }).attach();
    thread({ task: 7, start: now });
    assert.equal(heap.stats().threads, 2);
  }
});

const overflow = () => assert.fail(new RangeError('Maximum call stack size exceeded'));

test('a stack overflow in a look at a liveness file is no sign of death', () => {
  const { main, heap, thread } = stage();
  thread().attach();
  main.fs.readFileSync = overflow;
  assert.equal(heap.stats().threads, 2);
});

for (const call of ['readlinkSync', 'readFileSync']) {
  test(`a stack overflow in ${call} does not cost a worker its liveness file`, () => {
    const { heap, thread } = stage();
    const worker = thread({ task: 7 });
    const working = worker.fs[call];
    worker.fs[call] = overflow;
    assert.throws(worker.attach, RangeError);
    worker.fs[call] = working;
    worker.attach();
    thread({ task: 7 });
    assert.equal(heap.stats().threads, 1);
  });
}

test('a worker that once could open nothing has a liveness file at its next attachment', () => {
  const { heap, thread } = stage();
  const worker = thread();
  const { readlinkSync } = worker.fs;
  worker.fs.readlinkSync = () => fail('ENOMEM');
  worker.attach().close();
  worker.fs.readlinkSync = readlinkSync;
  worker.attach();
  worker.die();
  assert.equal(heap.stats().threads, 1);
});

test('a close that overflows the stack at any step is finished by the next', () => {
  atEveryStep((step) => {
    const { heap, box, thread } = stage();
    const worker = thread();
    const left = worker.attach();
    boxOf(left).set('written');
    let overflowed = false;
    try {
      worker.stallsAt(step, () => left.close(), overflow);
    } catch (error) {
      overflowed = error instanceof RangeError;
    }
    left.close();
    checkTenants(heap.handle, [0]);
    assert.equal(box.get(), 'written');
    return overflowed;
  });
});

test('closing finishes a commit that is published and not written back', async () => {
  const { heap, box, thread } = stage();
  const worker = thread();
  const left = worker.attach();
  const own = boxOf(left);
  const { add } = worker.atomics;
  worker.atomics.add = overflow;
  own.set('published');
  worker.atomics.add = add;
  assert.equal(box.get(), '');
  left.close();
  assert.equal(box.get(), 'published');

  const before = new Uint8Array(heap.handle.atomStmHeap).slice();
  await null;
  assert.deepEqual(new Uint8Array(heap.handle.atomStmHeap).slice(), before);
});
