// The steps of TxArray: a B+tree whose keys are consecutive positions. They may start anywhere, so that the array
// grows and shrinks at its front without moving the rest.
import { UsageError } from '../errors.js';
import { show } from '../options.js';
import * as tree from './b-tree.js';
import { createNode, freeNode, type Home, type Node } from './nodes.js';
import { keep } from './slots.js';

export interface Sequence {
  readonly root: tree.TreeNode;
  /** The position of the first element. It is apart from `end`, so that using an index does not conflict with a push. */
  readonly start: Node<number>;
  readonly end: Node<number>;
}

/** The first two arguments of `slice` or `splice`, as the user gave them. */
export type Span = readonly [number | undefined, number | undefined];

export function createSequence(home: Home): Sequence {
  return { root: tree.createRoot(home), start: createNode(home, 0), end: createNode(home, 0) };
}

export function length({ start, end }: Sequence): number {
  return end.get() - start.get();
}

export function get({ root, start }: Sequence, index: number): unknown {
  return Number.isInteger(index) ? tree.get(root, start.get() + index) : undefined;
}

export function at({ root, start, end }: Sequence, index: number): unknown {
  const offset = toInteger(index);
  return tree.get(root, (offset < 0 ? end : start).get() + offset);
}

export function set(sequence: Sequence, index: number, element: unknown): void {
  const { root, start } = sequence;
  if (Number.isInteger(index) && tree.has(root, start.get() + index)) {
    tree.set(root, start.get() + index, keep(root, element));
  } else if (index === length(sequence)) {
    push(sequence, [element]);
  } else {
    throw new UsageError(
      `Cannot set index ${show(index)} of '${root.name}': a TxArray has no holes. ` +
        `Use a whole number from 0 to its length, ${length(sequence)}.`,
    );
  }
}

export function slice(sequence: Sequence, from?: number, to?: number): unknown[] {
  const size = length(sequence);
  const start = sequence.start.get();
  return readRun(sequence, start + toIndex(from, size), start + (to === undefined ? size : toIndex(to, size)));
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
  const gapStart = start + toIndex(from, end - start);
  const gapEnd = Math.min(end, gapStart + Math.max(0, toInteger(count)));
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
  const { root } = sequence;
  const start = sequence.start.get();
  const before = slice(sequence);
  const after = before.slice();
  edit(after as never[]);
  for (let index = 0; index < after.length; index++) {
    if (!Object.is(before[index], after[index])) tree.set(root, start + index, keep(root, after[index]));
  }
}

export function clear({ root, start, end }: Sequence): void {
  tree.clear(root);
  start.set(0);
  end.set(0);
}

export function freeSequence({ root, start, end }: Sequence): void {
  tree.freeTree(root);
  freeNode(start);
  freeNode(end);
}

function readRun({ root }: Sequence, from: number, to: number): unknown[] {
  const elements: unknown[] = [];
  if (from >= to) return elements;
  for (const page of tree.collect(root, from, to, true, [])) {
    for (let item = tree.FIRST + 1; item < page.length; item += 2) elements.push(page[item]);
  }
  return elements;
}

function writeRun({ root }: Sequence, from: number, elements: readonly unknown[]): void {
  // Any of them may be refused, and that must happen before the first is written.
  const stored = elements.map((element) => keep(root, element));
  for (let index = 0; index < stored.length; index++) tree.set(root, from + index, stored[index]);
}

function removeRun({ root }: Sequence, from: number, to: number): void {
  for (let position = from; position < to; position++) tree.remove(root, position);
}

function toInteger(value: number | undefined): number {
  return Math.trunc(value ?? 0) || 0;
}

/** A negative index counts from the end, as in the methods of Array. */
function toIndex(value: number | undefined, size: number): number {
  const index = toInteger(value);
  return index < 0 ? Math.max(0, size + index) : Math.min(index, size);
}
