import assert from 'node:assert/strict';
import type { HeapHandle } from 'atom-stm';
import { Header, Memory, Slot } from '../../../packages/stm/src/heap/memory/layout.js';

/** Throws if a slot is held by a thread that is not `allowed`, or a chunk by a past tenant of its slot. */
export function checkTenants({ atomStmHeap }: HeapHandle, allowed: readonly number[]): void {
  const memory = new Memory(new Int32Array(atomStmHeap)[Header.BlockChunks], atomStmHeap);
  const tenants = Array.from(
    { length: memory.maxThreads },
    (_, index) => memory.slots[index * Slot.Words + Slot.Tenant],
  );
  const threads = tenants.filter((tenant) => tenant !== 0).map((tenant) => tenant - 1);
  for (const [index, thread] of threads.entries()) {
    assert.ok(allowed.includes(thread), `Thread ${thread} is gone, and still has a slot.`);
    assert.equal(threads.indexOf(thread), index, `Thread ${thread} has two slots.`);
  }
  for (const owner of [...memory.blockChunks.owners, ...memory.cellChunks.owners]) {
    const tenant = owner >> 11;
    assert.ok(owner === 0 || tenants[owner & 1023] === tenant, `Thread ${tenant - 1} has left a chunk behind.`);
  }
}
