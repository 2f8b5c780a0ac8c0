import { box, SharedHeap } from 'atom-stm';

/** Makes a `'local'` or a `'shared'` box for each value. Shared ones are in a new heap. */
export function boxesOf(place, values) {
  if (place === 'local') return values.map((value) => box(value));
  const heap = SharedHeap.create();
  return heap.root('boxes', () => values.map((value) => heap.box(value)));
}

/** Small numbers, so that no sum of them leaves V8's small integers. */
export const smallNumbers = (length) => Array.from({ length }, (_, index) => index % 100);

export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
