// Everything through which a thread could learn something that its seed does not decide.

import asyncHooks, { AsyncLocalStorage } from 'node:async_hooks';
import type { EventLoop } from './event-loop.js';
import { scheduledGarbage } from './garbage.js';
import type { Surroundings } from './library.js';
import { scheduledMemory } from './memory.js';
import type { Random } from './random.js';
import { type Scheduler, STEPS_PER_MS, Status, SUPERVISOR } from './scheduler.js';

const FIRST_DESCRIPTOR = 100;
/** Leases cut the clock to 30 bits, so it starts just short of where that changes sign. */
const START_MS = 2 ** 29 - 10;

/** Throws as a call of the file system does. */
export function fail(code: string): never {
  throw Object.assign(new Error(code), { code });
}

export function surroundingsOf(
  scheduler: Scheduler,
  loop: EventLoop,
  random: Random,
  usesV8 = false,
): Surroundings & { dispose(): void } {
  const { thread } = scheduler;
  const ms = () => scheduler.now / STEPS_PER_MS;
  const storages: AsyncLocalStorage<unknown>[] = [];

  const garbage = scheduledGarbage(usesV8);
  const timers = {
    setTimeout: (fire, delay) => loop.after(delay, fire),
    clearTimeout: (timer) => loop.cancel(timer),
    setImmediate: (fire) => loop.after(0, fire),
    // The library's intervals only keep Node alive. One that fired would keep a run from coming to rest.
    setInterval: (fire) => loop.after(Infinity, fire),
    clearInterval: (timer) => loop.cancel(timer),
  };

  function fstatSync(descriptor: number) {
    const status = scheduler.statusOf(descriptor - FIRST_DESCRIPTOR);
    const isClosed =
      status === Status.Finished || (status === Status.Stopped && scheduler.plan.notice === 'liveness file');
    return isClosed ? fail('EBADF') : { ino: 1n };
  }

  return {
    globals: {
      ...scheduledMemory(scheduler, loop),
      // It decides which keys of a `TxMap` share a leaf.
      Math: Object.create(Math, { random: { value: () => random.fraction() } }),
      process: Object.create(process, {
        hrtime: { value: { bigint: () => BigInt(START_MS) * 1_000_000n + BigInt(Math.round(ms() * 1e6)) } },
      }),
      ...timers,
      WeakRef: garbage.WeakRef,
      FinalizationRegistry: class {
        register() {}
        unregister() {}
      },
    },
    modules: {
      'node:worker_threads': { threadId: thread, isMainThread: thread === SUPERVISOR },
      'node:perf_hooks': { performance: { now: ms } },
      'node:timers': timers,
      'node:v8': { setFlagsFromString() {} },
      'node:vm': { runInNewContext: () => garbage.collect },
      'node:fs': { readlinkSync: () => fail('ENOENT'), openSync: () => FIRST_DESCRIPTOR + thread, fstatSync },
      'node:async_hooks': {
        ...asyncHooks,
        // A hook would outlive the run, and no scenario leaves work behind.
        createHook: () => ({ enable() {} }),
        AsyncLocalStorage: class extends AsyncLocalStorage<unknown> {
          constructor() {
            super();
            storages.push(this);
          }
        },
      },
    },
    /** A storage that stays enabled slows every later promise of the worker. */
    dispose() {
      for (const storage of storages) storage.disable();
    },
  };
}
