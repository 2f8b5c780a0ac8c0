// Which transaction the running code belongs to.

import { UsageError } from '../errors.js';
import { AsyncLocalStorage } from '../platform.js';
import { active, isCommuting, runActive, type Transaction } from './transaction.js';

export { active, isCommuting, runActive };

export const enum Origin {
  /** The running code was not started by an undone attempt. */
  Own,
  /** The code may be the work of an undone attempt, or may only have inherited that attempt's context. */
  Doubtful,
  /** The code is the work of an undone attempt, and must not commit. */
  Undone,
}

/** The context that code carries across awaits and into callbacks, which leads to its transaction. */
export interface Ambient {
  /** The transaction, ready for use, or null if it has ended. */
  resume(): Transaction | null;
  /** The error for a write after the transaction has ended. */
  refusal(): Error;
  /** Whose work the running code is. */
  origin(): Origin;
  /** What another package, such as memo, is running in the transaction. */
  readonly owner: object | null;
  /** Whether the transaction has ended, and the work that it started is to count as started outside any. */
  readonly hasVanished: boolean;
}

/** Null until the first asynchronous transaction, because using one slows every promise in the thread. */
let storage: AsyncLocalStorage<Ambient | undefined> | null = null;

/** The transaction of the running code, if any. */
export function current(): Transaction | null {
  return active ?? resumed();
}

function resumed(): Transaction | null {
  if (isCommuting()) {
    throw new UsageError('A function given to commute() must not use boxes: it runs at commit. Use update() instead.');
  }
  return storage === null ? null : (storage.getStore()?.resume() ?? null);
}

/** The context of the running code, even if its transaction has ended. */
export function ambient(): Ambient | undefined {
  const carried = storage?.getStore();
  return carried?.hasVanished ? undefined : carried;
}

/** Like `current`, but throws if the running code has outlived its transaction. */
export function currentForWrite(): Transaction | null {
  const transaction = current();
  const ended = transaction === null ? ambient() : undefined;
  if (ended !== undefined) throw ended.refusal();
  return transaction;
}

/** Runs `body`, and all that it awaits, with `carried`. */
export function runWithin<T>(carried: Ambient, body: () => T): T {
  storage ??= new AsyncLocalStorage();
  return storage.run(carried, body);
}

/** Runs `body` in no transaction. `body` may use the active transaction's boxes only after a call of `interleave`. */
export function runOutside<T>(body: () => T): T {
  return runActive(
    null,
    storage === null ? body : () => (storage as AsyncLocalStorage<undefined>).run(undefined, body),
  );
}
