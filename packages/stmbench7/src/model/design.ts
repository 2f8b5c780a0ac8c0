import { setImmediate } from 'node:timers/promises';
import { atomic, type HeapHandle, SharedHeap } from 'atom-stm';
import { Random } from '../random.js';
import { buildCompositePart, buildModule } from './building.js';
import { Catalog } from './catalog.js';
import type { Module } from './module.js';
import type { Size } from './sizes.js';

/** Old versions pile up behind a long traversal, and memory that is reserved but never touched costs nothing. */
const HEAP_BYTES = 2 ** 31;
const MODULE_ROOT = 'module';

/** Builds a design in a new heap. It pauses after each composite part, to report its share done and let signals in. */
export async function createDesign(size: Size, seed: number, onProgress?: (share: number) => void): Promise<Module> {
  const heap = SharedHeap.create({ maxBytes: HEAP_BYTES });
  // No other thread knows the heap yet, so these transactions run once and may consume draws.
  const random = new Random(seed);
  const catalog = atomic(() => heap.new(Catalog, size));
  for (let built = 1; built <= size.compositeParts; built++) {
    atomic(() => buildCompositePart(catalog, random));
    onProgress?.(built / size.compositeParts);
    await setImmediate();
  }
  const module = atomic(() => buildModule(catalog, random));
  return heap.root(MODULE_ROOT, () => module);
}

/** Returns the design that another thread built. */
export function attachDesign(handle: HeapHandle): Module {
  return SharedHeap.attach(handle).root<Module>(MODULE_ROOT);
}

/**
 * Reads the bulk of a design once and returns how many connections it has.
 * A thread decodes a shared value when it first reads it, which belongs to starting up and not to the first traversal.
 */
export function preload({ catalog }: Module): number {
  return catalog.atomicParts.sum(({ outgoing }) => outgoing.length);
}
