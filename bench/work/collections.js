// What a write and a first entry cost, by the size of the collection, and what a million entries take.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { atomic, SharedHeap, TxMap, TxSortedMap } from 'atom-stm';
import { median } from '../harness/repeats.js';
import { time } from '../harness/timing.js';

const KINDS = { TxMap, TxSortedMap };
const text = (number) => `${number}`.padStart(16, '.');
const VALUES = Array.from({ length: 1024 }, (_, index) => text(index));

function mapOfTexts(kind, size) {
  const heap = SharedHeap.create();
  const entries = Array.from({ length: size }, (_, key) => [text(key), text(key)]);
  return [heap, heap.root('map', () => new KINDS[kind](entries, { heap }))];
}

export async function write(kind, size) {
  const [, map] = mapOfTexts(kind, size);
  const key = text(0);
  let written = 0;
  const timing = await time((count) => {
    for (let done = 0; done < count; done++) map.set(key, VALUES[++written & 1023]);
  });
  assert.equal(map.get(key), VALUES[written & 1023]);
  return timing;
}

const Turn = { Reader: 0, Writer: 1 };
const READS = 200_000;

/** Times each read by itself, one reading of the clock included, after another thread has written its key. */
export async function readAfterWrite(kind, size) {
  const [heap, map] = mapOfTexts(kind, size);
  const turn = new Int32Array(new SharedArrayBuffer(4));
  const writer = new Worker(new URL(import.meta.url), { workerData: { handle: heap.handle, turn } });
  await once(writer, 'message');
  const key = text(0);
  const times = [];
  for (let written = 1; written <= READS; written++) {
    Atomics.store(turn, 0, Turn.Writer);
    while (Atomics.load(turn, 0) !== Turn.Reader);
    const start = performance.now();
    const value = map.get(key);
    times.push((performance.now() - start) * 1e6);
    assert.equal(value, VALUES[written & 1023]);
  }
  await writer.terminate();
  return { ns: median(times.slice(READS / 2)) };
}

function writeWhenAsked({ handle, turn }) {
  const map = SharedHeap.attach(handle).root('map');
  const key = text(0);
  parentPort.postMessage('ready');
  for (let written = 1; ; written++) {
    while (Atomics.load(turn, 0) !== Turn.Writer);
    map.set(key, VALUES[written & 1023]);
    Atomics.store(turn, 0, Turn.Reader);
  }
}

function fill(size, insert) {
  for (let first = 0; first < size; first += 100) {
    atomic(() => {
      for (let key = first; key < first + 100; key++) insert(key);
    });
  }
}

export function firstEntry(kind, home, size) {
  const map = new KINDS[kind](home === 'shared' ? { heap: SharedHeap.create() } : {});
  fill(size, (key) => map.set(key, key));
  const first = () => {
    const [[key]] = map;
    return key;
  };
  return time((count) => {
    for (let done = 0; done < count; done++) assert.equal(atomic(first), 0);
  });
}

/** Adds 1 to keys at random, in a map that is small enough for each key to be met many times. */
export async function counters(kind, entryPerKey) {
  const KEYS = 10_000;
  const map = new KINDS[kind]({ heap: SharedHeap.create(), entryPerKey });
  fill(KEYS, (key) => map.set(key, 0));
  const next = randomKeys(KEYS);
  const add = () => {
    const key = next();
    map.set(key, map.get(key) + 1);
  };
  const timing = await time((count) => {
    for (let done = 0; done < count; done++) atomic(add);
  });
  assert.equal(
    [...map.values()].reduce((sum, value) => sum + value),
    timing.operations,
  );
  return timing;
}

export async function slide(kind, exclusive) {
  const KEYS = 1000;
  const map = new KINDS[kind](Array.from({ length: KEYS }, (_, key) => [key, key]));
  const options = exclusive ? { exclusive } : undefined;
  let next = KEYS;
  const move = () => {
    if (!map.has(next)) map.set(next, next);
    map.delete(next++ - KEYS);
  };
  const timing = await time((count) => {
    for (let done = 0; done < count; done++) atomic(move, options);
  });
  assert.deepEqual([map.size, map.keys().next().value], [KEYS, timing.operations]);
  return timing;
}

function randomKeys(limit) {
  let state = 1;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0;
    return (state >>> 8) % limit;
  };
}

const MILLION = 1_000_000;

export async function million(entryPerKey) {
  const heap = SharedHeap.create();
  const map = new TxMap({ heap, entryPerKey });
  const rss = process.memoryUsage.rss();
  const start = performance.now();
  fill(MILLION, (key) => map.set(key, key));
  const insertNs = ((performance.now() - start) * 1e6) / MILLION;
  const processBytes = (process.memoryUsage.rss() - rss) / MILLION;
  const sharedBytes = heap.stats().liveBytes / MILLION;

  const next = randomKeys(MILLION);
  const read = await time((count) => {
    for (let done = 0; done < count; done++) {
      const key = next();
      assert.equal(
        atomic(() => map.get(key)),
        key,
      );
    }
  });
  const written = await time((count) => {
    for (let done = 0; done < count; done++) atomic(() => map.set(next(), done));
  });
  return { insertNs, readNs: read.ns, writeNs: written.ns, sharedBytes, processBytes };
}

if (!isMainThread) writeWhenAsked(workerData);
