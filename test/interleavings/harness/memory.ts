// Shared memory as a scheduled thread sees it: every access, plain or atomic, is a step.
import { types } from 'node:util';
import type { EventLoop } from './event-loop.js';
import { mix } from './random.js';
import { type Scheduler, STEPS_PER_MS } from './scheduler.js';

/** The smallest heap, so that memory is reused within a few commits. */
export const HEAP_BYTES = 2 ** 17;

const OPERATIONS = ['load', 'store', 'add', 'sub', 'and', 'or', 'xor', 'exchange', 'compareExchange'] as const;

const enum Access {
  Read = 9,
  Write,
  Bulk,
  Wait,
  Notify,
}

/** Replacements for `Atomics` and for the typed arrays that the heap is viewed through. */
export function scheduledMemory(scheduler: Scheduler, loop: EventLoop) {
  const targets = new WeakMap();
  const atomicAddresses = new Set<number>();
  const unwrap = (array) => targets.get(array) ?? array;
  const regionOf = (array) => (mix(array.byteOffset, array.BYTES_PER_ELEMENT) & 63) << 4;
  // Never 0, which the scheduler takes for no address.
  const addressOf = (array, index) => 1 + array.byteOffset + array.BYTES_PER_ELEMENT * index;

  function watch(array) {
    const { length } = array;
    const region = regionOf(array);
    // A private copy of a value is watched only because decoding a corrupt one could take minutes.
    const isShared = array.buffer instanceof SharedArrayBuffer;
    const step = (access) => (isShared ? scheduler.step(region | access) : scheduler.count());
    // A plain access to a double may tear, so each half is a step of its own.
    const parts = array.BYTES_PER_ELEMENT / 4;
    const words = new Int32Array(array.buffer, array.byteOffset, array.length * parts);
    const value = new array.constructor(1);
    const valueWords = new Int32Array(value.buffer);

    function indexOf(key) {
      const index = typeof key === 'string' ? Number(key) : Number.NaN;
      if (index < 0 || index >= length) throw new RangeError(`Index ${index} is outside a region of ${length}.`);
      return index;
    }

    function inBulk(method) {
      return (...args) => {
        step(Access.Bulk);
        return method.apply(array, args.map(unwrap));
      };
    }

    const proxy = new Proxy(array, {
      get(_, key) {
        const index = indexOf(key);
        if (Number.isNaN(index)) return typeof array[key] === 'function' ? inBulk(array[key]) : array[key];
        for (let part = 0; part < parts; part++) {
          step(Access.Read);
          valueWords[part] = words[index * parts + part];
        }
        return value[0];
      },
      set(_, key, written) {
        const index = indexOf(key);
        // This scheduler keeps every store in order, so it cannot show what such a one does on a weaker machine.
        // Blocks are exempt: their words change roles as they are reused.
        if (isShared && array.byteLength < HEAP_BYTES && atomicAddresses.has(addressOf(array, index))) {
          throw new Error('A plain store to a word that is used atomically orders nothing before it.');
        }
        value[0] = written;
        for (let part = 0; part < parts; part++) {
          step(Access.Write);
          words[index * parts + part] = valueWords[part];
        }
        return true;
      },
    });
    targets.set(proxy, array);
    return proxy;
  }

  const watched = (Type) =>
    new Proxy(Type, {
      construct: (_, args) => (types.isAnyArrayBuffer(args[0]) ? watch(new Type(...args)) : new Type(...args)),
    });

  const atomically = (access, operation) => (view, index, first, second) => {
    const array = unwrap(view);
    scheduler.step(regionOf(array) | access, true);
    if (access < Access.Read) atomicAddresses.add(addressOf(array, index));
    return operation(array, index, first, second);
  };

  const deadlineAfter = (ms = Infinity) => scheduler.now + Math.ceil(Math.max(0, ms) * STEPS_PER_MS);

  const atomics = {
    ...Object.fromEntries(OPERATIONS.map((name, access) => [name, atomically(access, Atomics[name])])),
    notify: atomically(Access.Notify, (array, index, limit = Infinity) =>
      scheduler.notify(addressOf(array, index), limit),
    ),
    wait: atomically(Access.Wait, (array, index, expected, ms) => {
      if (array[index] !== expected) return 'not-equal';
      const deadline = deadlineAfter(ms);
      const wait = scheduler.enlist(addressOf(array, index));
      while (!scheduler.isNotified(wait) && scheduler.now < deadline) scheduler.block(deadline);
      const outcome = scheduler.isNotified(wait) ? 'ok' : 'timed-out';
      scheduler.delist(wait);
      return outcome;
    }),
    waitAsync: atomically(Access.Wait, (array, index, expected, ms) => {
      if (array[index] !== expected) return { async: false, value: 'not-equal' };
      const wait = scheduler.enlist(addressOf(array, index));
      return { async: true, value: new Promise((resolve) => loop.add(deadlineAfter(ms), resolve, wait)) };
    }),
  };

  return { Atomics: atomics, Int32Array: watched(Int32Array), Float64Array: watched(Float64Array) };
}
