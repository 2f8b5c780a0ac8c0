// The asynchronous transactions that are under way in this thread, for a heap that lets them finish before it closes.
import { current } from '../../core/context.js';
import type { Store } from '../../core/store.js';
import type { Transaction } from '../../core/transaction.js';
import { clearTimeout, setTimeout } from '../../platform.js';

interface Run {
  /** Its latest attempt. */
  readonly attempt: Transaction | null;
}

/** Null until a heap asks for the runs to be tracked. A transaction that waits in `retry` is not listed. */
let unfinished: Set<Run> | null = null;
const listeners = new Set<(run: Run) => void>();

export function keepTrackOfRuns(): void {
  unfinished ??= new Set();
}

export function noteRunning(run: Run): void {
  unfinished?.add(run);
}

export function noteNotRunning(run: Run): void {
  if (unfinished?.delete(run)) for (const listener of listeners) listener(run);
}

/**
 * Calls `then` once the transactions that are under way, and may use `store`, have ended or begun to wait in `retry`. It
 * also calls `then` if none of them does so for `ms`. Returns a function that cancels, or null if `then` was called at
 * once.
 */
export function afterUnfinished(store: Store, ms: number, then: () => void): (() => void) | null {
  const own = current()?.snapshots;
  const mayUseStore = ({ attempt }: Run): boolean =>
    (attempt?.store ?? store) === store && (own == null || attempt?.snapshots !== own);
  const awaited = new Set([...(unfinished ?? [])].filter(mayUseStore));
  if (awaited.size === 0) {
    then();
    return null;
  }
  const cancel = (): void => {
    clearTimeout(timer);
    listeners.delete(listener);
  };
  const end = (): void => {
    cancel();
    then();
  };
  const listener = (run: Run): void => {
    if (!awaited.delete(run)) return;
    if (awaited.size === 0) end();
    else timer.refresh();
  };
  const timer = setTimeout(end, Math.min(ms, 2 ** 31 - 1));
  listeners.add(listener);
  return cancel;
}
