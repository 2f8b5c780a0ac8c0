import { setImmediate } from 'node:timers/promises';
import { atomic, type Box, type HeapHandle, SharedHeap } from 'atom-stm';
import { Random } from '../random.js';
import { buildCompositePart, buildModule } from './building.js';
import { Catalog } from './catalog.js';
import type { Module } from './module.js';
import type { Size } from './sizes.js';

/** Old versions pile up behind a long traversal, and memory that is reserved but never touched costs nothing. */
export const HEAP_BYTES: number = 2 ** 31;
const MODULE_ROOT = 'module';
/** Each composite part changes pages all over the date index, so several are built in one transaction. */
const COMPOSITES_PER_STEP = 20;

/** Makes a heap with room for a design. */
export function createHeap(): SharedHeap {
  return SharedHeap.create({ maxBytes: HEAP_BYTES });
}

/** Builds a design in an empty heap. It pauses now and then, to report its share done and let signals in. */
export async function createDesign(
  heap: SharedHeap,
  size: Size,
  seed: number,
  onProgress?: (share: number) => void,
): Promise<Module> {
  // No other thread uses the heap yet, so these transactions run once and may consume draws.
  const random = new Random(seed);
  const catalog = atomic(() => heap.new(Catalog, size));
  for (let built = 0; built < size.compositeParts; ) {
    const goal = Math.min(built + COMPOSITES_PER_STEP, size.compositeParts);
    atomic(() => {
      for (; built < goal; built++) buildCompositePart(catalog, random);
    });
    onProgress?.(built / size.compositeParts);
    await setImmediate();
  }
  const module = atomic(() => buildModule(catalog, random));
  holderIn(heap).set(module);
  return module;
}

/** Returns the design that another thread built. */
export function attachDesign(handle: HeapHandle): Module {
  return SharedHeap.attach(handle).root<Box<Module>>(MODULE_ROOT).get();
}

/** Frees a design, whole or half built. */
export async function discardDesign(heap: SharedHeap): Promise<void> {
  holderIn(heap).set(null);
  await heap.collect();
}

/** A root is for ever, so it is a box that can let go of the design. */
function holderIn(heap: SharedHeap): Box<Module | null> {
  return heap.root(MODULE_ROOT, () => heap.box<Module | null>(null));
}

/**
 * Reads the bulk of a design once and returns how many connections it has.
 * A thread decodes a shared value when it first reads it, which belongs to starting up and not to the first traversal.
 */
export function preload({ catalog }: Module): number {
  return catalog.atomicParts.sum(({ outgoing }) => outgoing.length);
}
