// Races in the allocator that a history shows seldom or never.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BlockAllocator } from '../../packages/stm/src/heap/allocator.js';
import { markBorn, markDead } from '../../packages/stm/src/heap/blocks.js';
import { Block, Body, Header, Memory, Page } from '../../packages/stm/src/heap/layout.js';
import { PagePool } from '../../packages/stm/src/heap/pages.js';

test('a page that was swept while a block was half marked dead is reused before a fresh one', () => {
  const memory = new Memory(16);
  memory.header[Header.BlockPagesUsed] = 1;
  let horizon = 1;
  const allocator = new BlockAllocator(memory, 1, () => horizon);
  function commitPage(): number {
    const body = allocator.allocate(Body.Value, Page.BlockWords - Body.Value);
    markBorn(memory, body, 1);
    allocator.endCommit();
    return body;
  }

  const dying = commitPage();
  commitPage();
  memory.words[dying + Block.DiedHigh] = 0;
  memory.blockPages.garbage[dying / Page.BlockWords] = Page.BlockWords;
  assert.notEqual(commitPage(), dying);
  assert.equal(memory.blockPages.garbage[dying / Page.BlockWords], 0, 'the page was not swept');

  markDead(memory, dying, 2);
  horizon = 2;
  assert.ok([commitPage(), commitPage()].includes(dying));
});

test('a search that overflows the stack does not give the same page up twice', () => {
  const { header, blockPages } = new Memory(16);
  header[Header.BlockPagesUsed] = 1;
  const table = { ...blockPages };
  const pool = new PagePool(table, header, Header.BlockPagesUsed, Page.BlockWords, 1);
  pool.advance(false, 0);
  const { page } = pool;

  Object.defineProperty(table, 'garbage', { configurable: true, get: () => assert.fail(new RangeError()) });
  assert.throws(() => pool.advance(false, 0), RangeError);
  Object.defineProperty(table, 'garbage', { value: blockPages.garbage });
  const anotherThread = 2;
  assert.equal(Atomics.compareExchange(table.owners, page, 0, anotherThread), 0);

  pool.advance(false, 0);
  assert.equal(table.owners[page], anotherThread);
});
