// The steps of TxArray: a B+tree whose keys are consecutive positions. They may start anywhere, so that the array
// grows and shrinks at its front without moving the rest.

import { UsageError } from '../../errors.js';
import { show } from '../../options.js';
import { createNode, freeNode, type Node, type StoreAndName } from '../nodes.js';
import { keep } from '../slots.js';
import * as tree from './b-tree.js';
import * as entries from './sorted-entries.js';

export interface Sequence extends entries.Entries {
  /** The position of the first element. It is apart from `end`, so that using an index does not conflict with a push. */
  readonly start: Node<number>;
  readonly end: Node<number>;
}

/** The first two arguments of `splice`, as whole numbers or infinities. */
export type Span = readonly [from: number, count: number];

export function createSequence(location: StoreAndName): Sequence {
  return {
    root: tree.createRoot(location),
    start: createNode(location, 0),
    end: createNode(location, 0),
    history: null,
  };
}

export function length({ start, end }: Sequence): number {
  return end.get() - start.get();
}

export function get(sequence: Sequence, index: number): unknown {
  return Number.isInteger(index) ? entries.get(sequence, sequence.start.get() + index) : undefined;
}

export function at(sequence: Sequence, index: number): unknown {
  return entries.get(sequence, (index < 0 ? sequence.end : sequence.start).get() + index);
}

export function set(sequence: Sequence, index: number, element: unknown): void {
  const { root, start } = sequence;
  if (Number.isInteger(index) && entries.has(sequence, start.get() + index)) {
    entries.set(sequence, start.get() + index, element);
  } else if (index === length(sequence)) {
    push(sequence, [element]);
  } else {
    throw new UsageError(
      `Cannot set index ${show(index)} of '${root.name}': a TxArray has no holes. ` +
        `Use a whole number from 0 to its length, ${length(sequence)}.`,
    );
  }
}

/** An index that counts from the front does not depend on the length, so it does not conflict with a push beyond it. */
export function slice(sequence: Sequence, from: number, to: number): unknown[] {
  const positionOf = (index: number): number => (index < 0 ? sequence.end : sequence.start).get() + index;
  return readRun(sequence, positionOf(from), positionOf(to));
}

export function walk(sequence: Sequence): entries.SortedWalk {
  return new entries.SortedWalk(sequence, true, sequence.start.get());
}

export function push(sequence: Sequence, elements: readonly unknown[]): number {
  const end = sequence.end.get();
  writeRun(sequence, end, elements);
  sequence.end.set(end + elements.length);
  return length(sequence);
}

export function unshift(sequence: Sequence, elements: readonly unknown[]): number {
  const start = sequence.start.get() - elements.length;
  writeRun(sequence, start, elements);
  sequence.start.set(start);
  return length(sequence);
}

export function splice(sequence: Sequence, [from, count]: Span, elements: readonly unknown[]): unknown[] {
  const start = sequence.start.get();
  const end = sequence.end.get();
  const gapStart = start + (from < 0 ? Math.max(0, end - start + from) : Math.min(from, end - start));
  const gapEnd = Math.min(end, gapStart + Math.max(0, count));
  const removed = readRun(sequence, gapStart, gapEnd);
  const growth = elements.length - removed.length;
  if (growth === 0) {
    writeRun(sequence, gapStart, elements);
  } else if (gapStart - start < end - gapEnd) {
    writeRun(sequence, start - growth, readRun(sequence, start, gapStart).concat(elements));
    removeRun(sequence, start, start - growth);
    sequence.start.set(start - growth);
  } else {
    writeRun(sequence, gapStart, elements.concat(readRun(sequence, gapEnd, end)));
    removeRun(sequence, end + growth, end);
    sequence.end.set(end + growth);
  }
  return removed;
}

/** Lets `edit` change a copy of the elements in place, and writes those that it changed. */
export function rearrange(sequence: Sequence, edit: (elements: never[]) => unknown): void {
  const before = slice(sequence, 0, Infinity);
  const after = before.slice();
  edit(after as never[]);
  // A comparator may have changed the array itself.
  const start = sequence.start.get();
  const kept = Math.min(after.length, length(sequence));
  for (let index = 0; index < kept; index++) {
    if (!Object.is(before[index], after[index])) entries.set(sequence, start + index, after[index]);
  }
}

export function clear(sequence: Sequence): void {
  entries.clear(sequence);
  sequence.start.set(0);
  sequence.end.set(0);
}

export function freeSequence(sequence: Sequence): void {
  entries.freeEntries(sequence);
  freeNode(sequence.start);
  freeNode(sequence.end);
}

function readRun(sequence: Sequence, from: number, to: number): unknown[] {
  const elements: unknown[] = [];
  if (from >= to) return elements;
  for (const page of entries.entryPages(sequence, from, to)) {
    for (let item = tree.FIRST + 1; item < page.length; item += 2) elements.push(page[item]);
  }
  return elements;
}

function writeRun(sequence: Sequence, from: number, elements: readonly unknown[]): void {
  // Any of them may be refused, and that must happen before the first is written.
  const stored = elements.map((element) => keep(sequence.root, element));
  for (let index = 0; index < stored.length; index++) entries.put(sequence, from + index, stored[index]);
}

function removeRun(sequence: Sequence, from: number, to: number): void {
  for (let position = from; position < to; position++) entries.remove(sequence, position);
}
