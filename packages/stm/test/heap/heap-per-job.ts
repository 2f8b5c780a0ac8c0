// A program that makes a heap for each job, in the way that its argument names, and prints how far its memory grew.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { memo, SharedHeap } from 'atom-stm';
import { Chunk, Header } from '../../src/heap/memory/layout.js';

const JOBS = 60;
const JOB_BYTES = 2 ** 22;
/** What the heap says it has used. Touching only a part of that saves the test most of its chunk faults. */
const CLAIMED_BYTES = 2 ** 25;

/** Touches memory as a job's commits would, without their garbage, which would bring collections on by itself. */
function fill(heap: SharedHeap): void {
  const buffer = heap.handle.atomStmHeap;
  new Uint8Array(buffer).fill(1, buffer.byteLength - JOB_BYTES);
  Atomics.add(new Int32Array(buffer), Header.BlockChunksUsed, CLAIMED_BYTES / (4 * Chunk.BlockWords));
}

function filledHeap(): SharedHeap {
  const heap = SharedHeap.create();
  fill(heap);
  return heap;
}

const kept: unknown[] = [];
let pool: Worker | undefined;

async function inPool(closes: boolean): Promise<void> {
  pool ??= new Worker(new URL(import.meta.url));
  const heap = SharedHeap.create();
  if (closes) heap.watch(pool);
  pool.postMessage({ handle: heap.handle, closes });
  await once(pool, 'message');
  if (closes) heap.close();
}

const WAYS: Record<string, () => unknown> = {
  'closed without ever yielding': () => filledHeap().close(),
  'closed while a memo keeps its box'() {
    const heap = filledHeap();
    const box = heap.box(1);
    const read = memo(() => box.get());
    kept.push(read, read());
    heap.close();
  },
  dropped() {
    filledHeap();
    return new Promise(setImmediate);
  },
  'closed by a watched pool worker too': () => inPool(true),
  'dropped by a pool worker too': () => inPool(false),
};

if (isMainThread) {
  const before = process.memoryUsage.rss();
  let peak = before;
  for (let job = 0; job < JOBS; job++) {
    const done = WAYS[process.argv[2]]();
    if (done) await done;
    peak = Math.max(peak, process.memoryUsage.rss());
  }
  console.log(JSON.stringify({ jobs: JOBS, jobsInMemory: (peak - before) / JOB_BYTES }));
  await pool?.terminate();
} else {
  parentPort.on('message', ({ handle, closes }) => {
    const heap = SharedHeap.attach(handle);
    fill(heap);
    if (closes) heap.close();
    parentPort.postMessage('done');
  });
}
