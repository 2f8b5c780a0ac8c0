// Races in the allocator that a history shows seldom or never.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BlockAllocator } from '../../packages/stm/src/heap/memory/allocator.js';
import { markBorn, markDead } from '../../packages/stm/src/heap/memory/blocks.js';
import { ChunkPool, releaseChunksOf } from '../../packages/stm/src/heap/memory/chunks.js';
import { Block, Body, Chunk, Header, Memory, Rec } from '../../packages/stm/src/heap/memory/layout.js';

test('a chunk that was swept while a block was half marked dead is reused before a fresh one', () => {
  const memory = new Memory(16);
  memory.header[Header.BlockChunksUsed] = 1;
  let horizon = 1;
  const allocator = new BlockAllocator(memory, 1, () => horizon);
  function commitChunk(): number {
    const body = allocator.allocateBody(Chunk.BlockWords - Body.Value);
    markBorn(memory, body, 1);
    allocator.endCommit();
    return body;
  }

  const dying = commitChunk();
  commitChunk();
  memory.words[dying + Block.DiedHigh] = 0;
  memory.blockChunks.garbage[dying / Chunk.BlockWords] = Chunk.BlockWords;
  assert.notEqual(commitChunk(), dying);
  assert.equal(memory.blockChunks.garbage[dying / Chunk.BlockWords], 0, 'the chunk was not swept');

  markDead(memory, dying, 2);
  horizon = 2;
  assert.ok([commitChunk(), commitChunk()].includes(dying));
});

test('a search that overflows the stack does not give the same chunk up twice', () => {
  const { header, blockChunks } = new Memory(16);
  header[Header.BlockChunksUsed] = 1;
  const table = { ...blockChunks };
  const pool = new ChunkPool(table, header, Header.BlockChunksUsed, Chunk.BlockWords, 1);
  pool.advance(false, 0);
  const { chunk } = pool;

  Object.defineProperty(table, 'garbage', { configurable: true, get: () => assert.fail(new RangeError()) });
  assert.throws(() => pool.advance(false, 0), RangeError);
  Object.defineProperty(table, 'garbage', { value: blockChunks.garbage });
  const anotherThread = 2;
  assert.equal(Atomics.compareExchange(table.owners, chunk, 0, anotherThread), 0);

  pool.advance(false, 0);
  assert.equal(table.owners[chunk], anotherThread);
});

/** Commits the smallest bodies at version 1 until there is no room for another. */
function fillWithSmallest(memory: Memory, allocator: BlockAllocator): number[] {
  const bodies = [];
  for (let body = allocator.allocateBody(1); body !== 0; body = allocator.allocateBody(1)) {
    markBorn(memory, body, 1);
    allocator.endCommit();
    bodies.push(body);
  }
  allocator.endCommit();
  return bodies;
}

test('a record finds room when no hole can hold its header, also after a thread died with the reserve', () => {
  const memory = new Memory(16);
  memory.header[Header.BlockChunksUsed] = 1;
  const [first, second] = [1, 2].map((owner) => new BlockAllocator(memory, owner, () => 2));
  for (const body of fillWithSmallest(memory, first)) {
    if (body % 40 < 10 && memory.words[body + Block.Size] < Rec.Pairs) markDead(memory, body, 2);
  }

  assert.notEqual(first.allocateRecord(200), 0);
  assert.equal(second.allocateRecord(2), 0, 'two threads have the reserve at once');
  second.endCommit();
  releaseChunksOf(1, memory.blockChunks, 16, Chunk.BlockWords);
  assert.notEqual(second.allocateRecord(2), 0);
  second.endCommit();
  assert.equal(memory.blockChunks.owners[0], 0, 'an idle thread keeps the reserve');
});

test('one commit can use every hole, and none twice', () => {
  const memory = new Memory(16);
  memory.header[Header.BlockChunksUsed] = 1;
  const allocator = new BlockAllocator(memory, 1, () => 2);
  const holes = fillWithSmallest(memory, allocator).filter((body) => body % 40 < 10);
  // A large hole in each chunk, so that the commit has used the chunk before it turns to small ones.
  const large = [];
  for (let body = Chunk.BlockWords; body < 16 * Chunk.BlockWords; body += Chunk.BlockWords) {
    for (let at = body + 1000; at < body + 1100; at += 10) large.push(at);
  }
  const dead = new Set([...holes, ...large]);
  for (const body of dead) markDead(memory, body, 2);

  const taken = [];
  const take = (length) => {
    const body = allocator.allocateBody(length);
    for (let block = body; block !== 0; block = memory.words[block + Block.More]) taken.push(block);
    return body !== 0;
  };
  assert.ok(take(1300));
  while (take(1));
  assert.equal(new Set(taken).size, taken.length);
  const sizeOf = (blocks) => blocks.reduce((total, block) => total + memory.words[block + Block.Size], 0);
  assert.ok(sizeOf(taken) >= 10 * dead.size, `${sizeOf(taken)} of ${10 * dead.size} words`);
});
