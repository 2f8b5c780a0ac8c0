// Reading the versions of a cell. Every caller holds a pin at or before the version that it asks for.
import { Block, Body, type Memory } from '../memory/layout.js';

/** The body of the thing with this `serial` at version `at`, or 0 if it was freed by then. */
export function bodyAt(memory: Memory, cell: number, serial: number, at: number): number {
  const { words } = memory;
  let body = Atomics.load(memory.heads, cell);
  if (body < 0) body = freedAt(memory, cell) > at ? -body : 0;
  // A reused cell gets its new serial first. So if the serial still matches, the loads above were of this box.
  if (body === 0 || Atomics.load(memory.serials, cell) !== serial) return 0;
  // A thing made after `at`, and passed around outside the transaction, shows its first version.
  while (memory.versionOf(body) > at && words[body + Body.Previous] !== 0) body = words[body + Body.Previous];
  return body;
}

/** The version that freed a cell whose head is negative. */
export function freedAt({ freedAt: halves }: Memory, cell: number): number {
  return Atomics.load(halves, 2 * cell) * Block.DiedBase + Atomics.load(halves, 2 * cell + 1);
}

export function setFreedAt({ freedAt: halves }: Memory, cell: number, version: number): void {
  Atomics.store(halves, 2 * cell, Math.floor(version / Block.DiedBase));
  Atomics.store(halves, 2 * cell + 1, version % Block.DiedBase);
}
