import { type SpawnSyncReturns, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { describe } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Worker } from 'node:worker_threads';
import { type Box, type BoxOptions, box, SharedHeap } from 'atom-stm';

export { tick };

export type MakeBox = <T>(value: T, options?: BoxOptions) => Box<T>;

export function newHeap(): SharedHeap {
  return SharedHeap.create({ maxBytes: 2 ** 26 });
}

/** Declares `suite` for local boxes, for shared ones, and for both in turn. */
export function describeEverywhere(title: string, suite: (make: MakeBox) => void): void {
  const heap = newHeap();
  const shared: MakeBox = (value, options) => heap.box(value, options);
  let made = 0;
  describe(`${title}, on local boxes`, () => suite(box));
  describe(`${title}, on shared boxes`, () => suite(shared));
  describe(`${title}, on both at once`, () => suite((value, options) => (made++ % 2 ? box : shared)(value, options)));
}

/** A promise that the test resolves, to hold a transaction at a chosen point. */
export interface Gate {
  readonly opened: Promise<void>;
  readonly open: () => void;
}

export function gate(): Gate {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

export function never(): Promise<never> {
  return new Promise(() => {});
}

export class Boom extends Error {}

export function boom(): never {
  throw new Boom();
}

export function valuesOf<T>(...boxes: Box<T>[]): T[] {
  return boxes.map((each) => each.get());
}

export function sum(boxes: readonly Box<number>[]): number {
  return boxes.reduce((total, each) => total + each.get(), 0);
}

export async function collectGarbage(): Promise<void> {
  setFlagsFromString('--expose-gc');
  // A WeakRef keeps its target until the end of the task that last used it.
  await tick();
  runInNewContext('gc')();
}

/** Runs a job of the `worker.ts` beside the test, and gives its result. */
export async function inWorker<T = unknown>(heap: SharedHeap, job: string, ...args: unknown[]): Promise<T> {
  const worker = new Worker(new URL('./worker.js', import.meta.url), {
    workerData: { handle: heap.handle, job, args },
  });
  heap.watch(worker);
  const [result] = await once(worker, 'message');
  return result;
}

/** Runs an ES module in a process of its own. */
export function runModule(source: string, ...flags: string[]): SpawnSyncReturns<string> {
  return spawnSync(process.execPath, [...flags, '--input-type=module', '--eval', source], {
    encoding: 'utf8',
    timeout: 60_000,
  });
}
