// A write to one variable, then a hit on the sum of many others. The written variable is
// - 'unobserved': read by nothing,
// - 'observed': read by another memoized function, which is not called again, or
// - 'recomputed': read by another memoized function, which is called after each write.
import assert from 'node:assert/strict';
import { memo } from 'atom-stm';
import { time } from '../harness/timing.js';
import { boxesOf, smallNumbers, sum } from './boxes.js';

async function timeHits(size, use, { variablesOf, read, write, derive }) {
  const values = smallNumbers(size);
  const expected = sum(values);
  const [unrelated, ...variables] = variablesOf([0, ...values]);
  let runs = 0;
  const total = derive(() => {
    runs++;
    return sum(variables.map(read));
  });
  const other = derive(() => read(unrelated) + 1);
  const recomputes = use === 'recomputed';
  total();
  if (use !== 'unobserved') other();

  let written = 0;
  const timing = await time((count) => {
    for (let done = 0; done < count; done++) {
      write(unrelated, ++written);
      if (recomputes && other() !== written + 1) assert.fail('The other function is stale.');
      if (total() !== expected) assert.fail('A hit gave the wrong sum.');
    }
  });
  assert.deepEqual([runs, other()], [1, timing.operations + 1]);
  write(variables[0], values[0] + 1);
  assert.equal(total(), expected + 1);
  return timing;
}

export function stm(size, use, place) {
  return timeHits(size, use, {
    variablesOf: (values) => boxesOf(place, values),
    read: (box) => box.get(),
    write: (box, value) => box.set(value),
    derive: (fn) => memo(fn),
  });
}

/** `keepAlive` keeps a computed observed and leaves it lazy. A lone write is faster without an action around it. */
export async function mobx(size, use) {
  const { computed, configure, observable } = await import('mobx');
  configure({ enforceActions: 'never' });
  return timeHits(size, use, {
    variablesOf: (values) => values.map((value) => observable.box(value)),
    read: (box) => box.get(),
    write: (box, value) => box.set(value),
    derive(fn) {
      const derived = computed(fn, { keepAlive: true });
      return () => derived.get();
    },
  });
}

export async function alienSignals(size, use) {
  const { computed, signal } = await import('alien-signals');
  return timeHits(size, use, {
    variablesOf: (values) => values.map((value) => signal(value)),
    read: (variable) => variable(),
    write: (variable, value) => variable(value),
    derive: computed,
  });
}
