import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { SharedHeap } from 'atom-stm';

export const KiB = 2 ** 10;
export const MiB = 2 ** 20;

/** Kept as real modules are: on Node 20, collecting one's FinalizationRegistry can stop all others of the thread. */
const runtimes = [];

/** A second copy of the library. It has seen no value and no class, so it must decode them as another thread would. */
export function freshRuntime() {
  const require = createRequire(import.meta.url);
  const path = require.resolve('atom-stm');
  const first = require.cache[path];
  const { emitWarning } = process;
  delete require.cache[path];
  // It would warn of being the second.
  process.emitWarning = () => {};
  try {
    runtimes.push(require(path));
    return runtimes.at(-1);
  } finally {
    require.cache[path] = first;
    process.emitWarning = emitWarning;
  }
}

/** Starts a worker that runs one of the jobs that `file` gives to `serve`. */
export function startJob(file, job, heap, data = {}, options = {}) {
  return new Worker(file, { ...options, workerData: { job, handle: heap.handle, data } });
}

const running = new Set<Worker>();

/** Runs a job in a watched worker. Gives its result once the worker has exited. A failure stops the other jobs. */
export function runJob(file, job, heap, data = {}) {
  const worker = startJob(file, job, heap, data);
  heap.watch(worker);
  running.add(worker);
  return new Promise((resolve, reject) => {
    let result: unknown;
    worker.on('message', (message) => (result = message));
    worker.on('error', reject);
    worker.on('exit', (code) => (code === 0 ? resolve(result) : reject(new Error(`${job} exited with ${code}`))));
  })
    .catch((error) => {
      for (const other of running) other.terminate();
      throw error;
    })
    .finally(() => running.delete(worker));
}

export async function serve(jobs) {
  const { job, handle, data } = workerData;
  parentPort.postMessage(await jobs[job](SharedHeap.attach(handle), data));
}

export function collectGarbage() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
}

export function sharedInts(length) {
  return new Int32Array(new SharedArrayBuffer(4 * length));
}

/** Blocks until `count` threads have come here. */
export function meet(gate, count) {
  Atomics.add(gate, 0, 1);
  Atomics.notify(gate, 0);
  for (let seen = Atomics.load(gate, 0); seen < count; seen = Atomics.load(gate, 0)) Atomics.wait(gate, 0, seen);
}

export function blockForEver() {
  Atomics.wait(sharedInts(1), 0, 0);
}

/** A seeded source of whole numbers below a bound. */
export function randomInts(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % bound;
  };
}

export function times(count, make) {
  return Array.from({ length: count }, (_, index) => make(index));
}

export function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}
