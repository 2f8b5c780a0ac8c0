// A set of cells with false positives, in the `Filter.Words` words from index `filter` on.

import { Filter } from '../memory/layout.js';

export function addToFilter(words: Int32Array, filter: number, cell: number): void {
  words[filter + ((cell >> 5) & (Filter.Words - 1))] |= 1 << cell;
}

export function filterHas(words: Int32Array, filter: number, cell: number): boolean {
  return (words[filter + ((cell >> 5) & (Filter.Words - 1))] & (1 << cell)) !== 0;
}

export function fillFilter(words: Int32Array, filter: number, everything: boolean): void {
  words.fill(everything ? -1 : 0, filter, filter + Filter.Words);
}
