// Graphs of derived values over one source, which changes before each call, so that every node runs again.
import assert from 'node:assert/strict';
import { box, memo } from 'atom-stm';
import { time } from '../harness/timing.js';
import { sum } from './boxes.js';

/** Each is `width` chains of `length` nodes that add one, under a node that sums them if there are several. */
const SHAPES = {
  single: { width: 1, length: 1 },
  chain: { width: 1, length: 50 },
  diamond: { width: 5, length: 1 },
  fan: { width: 50, length: 2 },
};

async function timeReruns(shape, { read, write, derive }) {
  const { width, length } = SHAPES[shape];
  let runs = 0;
  function chainOf(nodes) {
    if (nodes === 0) return read;
    const before = chainOf(nodes - 1);
    return derive(() => {
      runs++;
      return before() + 1;
    });
  }
  const chains = Array.from({ length: width }, () => chainOf(length));
  const top = width === 1 ? chains[0] : derive(() => sum(chains.map((chain) => chain())));

  let source = 0;
  const timing = await time((count) => {
    for (let done = 0; done < count; done++) {
      write(++source);
      if (top() !== width * (source + length)) assert.fail('The result is stale.');
    }
  });
  assert.equal(runs, timing.operations * width * length);
  return timing;
}

export function stm(shape, policy) {
  const source = box(0);
  return timeReruns(shape, {
    read: () => source.get(),
    write: (value) => source.set(value),
    derive: (compute) => memo(compute, { policy }),
  });
}

export async function mobx(shape) {
  const { action, computed, observable } = await import('mobx');
  const source = observable.box(0);
  return timeReruns(shape, {
    read: () => source.get(),
    write: action((value) => source.set(value)),
    derive(compute) {
      const node = computed(compute, { keepAlive: true });
      return () => node.get();
    },
  });
}
