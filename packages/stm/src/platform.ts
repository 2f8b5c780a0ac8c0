// All that the library takes from Node. A browser gets platform.browser.ts in its place.
import { AsyncResource } from 'node:async_hooks';
import { setImmediate } from 'node:timers';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

export { AsyncLocalStorage, createHook, executionAsyncId, executionAsyncResource } from 'node:async_hooks';
export { Buffer } from 'node:buffer';
export { channel } from 'node:diagnostics_channel';
export { performance } from 'node:perf_hooks';
// Fake timers replace the global ones, which serve the limits that users set. These serve what must go on regardless.
export { clearInterval, clearTimeout, setInterval, setTimeout } from 'node:timers';
export { type InspectOptionsStylized, inspect } from 'node:util';
export { threadId } from 'node:worker_threads';

export const IS_NODE: boolean = true;
export const ORIGIN: string = typeof __filename === 'string' ? __filename : 'a bundle';

export function warn(name: string, message: string, options?: ErrorOptions): void {
  process.emitWarning(Object.assign(new Error(message, options), { name }));
}

/** Calls `work` after the I/O and the timers that are due. */
export function nextTurn(work: () => void): { unref?(): unknown } {
  return setImmediate(work);
}

/** Returns a function that calls `work` with what every `AsyncLocalStorage` holds now. */
export function inPresentContext(work: () => void): () => void {
  const resource = new AsyncResource('atom-stm');
  return () => resource.runInAsyncScope(work);
}

export function isSetInEnvironment(name: string): boolean {
  // Deno throws if it has no permission.
  try {
    return process.env[name] === '1';
  } catch {
    return false;
  }
}

// Only the shared heap needs the rest, and a browser has none.
export { randomFillSync } from 'node:crypto';
export { existsSync, fstatSync, openSync, readFileSync, readlinkSync } from 'node:fs';
export { types } from 'node:util';
export { isMainThread } from 'node:worker_threads';

let fullCollection: (() => void) | undefined;

/** Has V8 collect this thread's garbage at once. Where a runtime does not allow that, it comes in its own time. */
export function collectGarbage(): void {
  const { gc } = globalThis as { gc?: () => void };
  fullCollection ??= typeof gc === 'function' ? gc : borrowCollector();
  fullCollection?.();
}

/** Only a context that is made while the flag is on gets the function. */
function borrowCollector(): (() => void) | undefined {
  try {
    setFlagsFromString('--expose-gc');
    return runInNewContext('gc');
  } catch {
    return undefined;
  }
}

export const executable = (): string => process.execPath;

/** On a clock that all threads share. */
export const nanoseconds = (): bigint => process.hrtime.bigint();
