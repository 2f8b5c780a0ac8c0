import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SharedHeap } from 'atom-stm';
import Immutable from 'immutable';
import { formatMemory } from '../../src/heap/attachments.js';
import { Header } from '../../src/heap/memory/layout.js';
import { Threads } from '../../src/heap/threads/threads.js';
import { freshRuntime, KiB, MiB, times } from './support.js';

const GiB = 2 ** 30;

function nested(depth, wrap, innermost = 'innermost') {
  let value = innermost;
  for (let level = 0; level < depth; level++) value = wrap(value);
  return value;
}

test('a heap is from 128 KiB to 4 GiB, and 1 GiB by default', () => {
  for (const maxBytes of [128 * KiB, 4 * GiB]) assert.equal(SharedHeap.create({ maxBytes }).stats().maxBytes, maxBytes);
  assert.equal(SharedHeap.create().stats().maxBytes, GiB);
  for (const maxBytes of [128 * KiB - 1, 4 * GiB + 1, 0, -1, NaN, Infinity, '1000000', null]) {
    assert.throws(() => SharedHeap.create({ maxBytes }), { name: 'OptionError', message: /128 KiB.*4 GiB/ });
  }
});

test('the far end of the largest heap holds values like the near one', () => {
  const memory = formatMemory(4 * GiB);
  memory.header[Header.BlockChunksUsed] = memory.blockChunks.owners.length - 100;
  memory.header[Header.CellChunksUsed] = memory.cellChunks.owners.length - 2;
  const heap = SharedHeap.attach({ atomStmHeap: memory.buffer });
  const values = ['long '.repeat(20), Buffer.alloc(100, 1), 'chained '.repeat(5000), 0.5];
  heap.root('values', () => values.map((value) => heap.box(value)));

  const decoded = freshRuntime().SharedHeap.attach(heap.handle).root('values');
  assert.deepEqual(
    decoded.map((box) => box.get()),
    values,
  );
  assert.ok(heap.stats().touchedBytes > 4 * GiB);
});

test('a heap has a thread slot for each 32 KiB, up to 1,024', () => {
  for (const [maxBytes, slots] of [
    [128 * KiB, 4],
    [MiB, 32],
    [64 * MiB, 1024],
  ]) {
    const memory = formatMemory(maxBytes);
    const tenants = times(slots, () => new Threads(memory));
    const attach = () => SharedHeap.attach({ atomStmHeap: memory.buffer });
    assert.throws(attach, { name: 'AttachError', message: new RegExp(`All ${slots} thread slots`) });
    tenants.pop().leave();
    assert.equal(attach().stats().threads, slots);
  }
});

test('a value may be 1,000 levels deep', () => {
  const heap = SharedHeap.create({ maxBytes: 4 * MiB });
  const box = heap.root('box', () => heap.box(null));
  const decoded = freshRuntime().SharedHeap.attach(heap.handle).root('box');
  for (const [wrap, unwrap] of [
    [(inner) => [inner], (outer) => outer[0]],
    [(inner) => ({ inner }), (outer) => outer.inner],
    [(inner) => new Map([[0, inner]]), (outer) => outer.get(0)],
    [(inner) => Immutable.Map([[0, inner]]), (outer) => outer.get(0)],
  ]) {
    box.set(nested(1000, wrap));
    assert.equal(nested(1000, unwrap, decoded.get()), 'innermost');
    for (const depth of [1001, 20_000]) {
      assert.throws(() => box.set(nested(depth, wrap)), { name: 'UnshareableError', message: /more than 1000 levels/ });
    }
  }
});

test('a large part that is there twice counts at its deeper place too', () => {
  const part = nested(600, (inner) => [inner], times(2000, Number));
  const value = [part, nested(600, (inner) => [inner], part)];
  assert.throws(() => SharedHeap.create().box(value), { message: /more than 1000 levels/ });
});

test('a value of more than 2^24 parts is refused without visiting them', () => {
  const heap = SharedHeap.create();
  const tooMany = { name: 'UnshareableError', path: 'value', message: /more than 16777216 parts/ };
  let visits = 0;
  const leaf = {
    get counted() {
      return ++visits;
    },
  };
  assert.throws(() => heap.box(nested(100, (half) => [half, half], leaf)), tooMany);
  assert.ok(visits < 2000, `${visits} visits`);
  assert.throws(() => heap.box(nested(100, (half) => ({ near: half, far: [half] }))), tooMany);
  assert.throws(() => heap.box(Object.assign([], { length: 2 ** 32 - 1 })), tooMany);
});

test('a value with more than 1 GiB of strings and binary data is refused', () => {
  const heap = SharedHeap.create();
  for (const value of [new Array(1025).fill('x'.repeat(MiB)), new Uint8Array(GiB + 1)]) {
    assert.throws(() => heap.box(value), { name: 'UnshareableError', message: /more than 1073741824 bytes/ });
  }
});
