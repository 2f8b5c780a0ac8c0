// Which transaction the running code belongs to.
import { AsyncLocalStorage } from 'node:async_hooks';
import { TransactionEndedError, UsageError } from '../errors.js';
import type { Transaction } from './transaction.js';

/** What an asynchronous transaction's work carries across awaits. */
export interface Ambient {
  /** The transaction, ready for use, or null if it has ended. */
  resume(): Transaction | null;
}

/** The transaction whose synchronous body is running. */
export let active: Transaction | null = null;

/** Null until the first asynchronous transaction, because using one slows every promise in the thread. */
let storage: AsyncLocalStorage<Ambient | undefined> | null = null;
let commuting = false;

/** Runs a synchronous body of `transaction`. Leaving takes no call, so not even a stack overflow can prevent it. */
export function runActive<T>(transaction: Transaction, body: () => T): T {
  const suspended = active;
  active = transaction;
  try {
    return body();
  } finally {
    active = suspended;
  }
}

/** The transaction of the running code, if any. */
export function current(): Transaction | null {
  return active ?? ambient();
}

function ambient(): Transaction | null {
  if (commuting) {
    throw new UsageError('A function given to commute() must not use boxes: it runs at commit. Use update() instead.');
  }
  return storage === null ? null : (storage.getStore()?.resume() ?? null);
}

/** Like `current`, but throws if the running code has outlived its transaction. */
export function currentForWrite(): Transaction | null {
  const transaction = current();
  if (transaction === null && storage !== null && storage.getStore() !== undefined) throw outlived();
  return transaction;
}

export function outlived(): TransactionEndedError {
  return new TransactionEndedError(
    'This work has outlived the atomicAsync() that started it, so it cannot write. ' +
      'Await it inside the transaction, or give it an atomic() or atomicAsync() of its own.',
  );
}

/** Runs `body`, and all that it awaits, as a part of an asynchronous transaction. */
export function runWithin<T>(transaction: Ambient, body: () => T): T {
  storage ??= new AsyncLocalStorage();
  return storage.run(transaction, body);
}

/** Runs `body` outside every transaction. */
export function outside<T>(body: () => T): T {
  const suspended = active;
  active = null;
  try {
    return storage === null ? body() : storage.run(undefined, body);
  } finally {
    active = suspended;
  }
}

/** Calls a function that was given to `commute`. */
export function callCommuting(change: (value: never) => unknown, value: unknown): unknown {
  const suspended = active;
  active = null;
  commuting = true;
  try {
    return change(value as never);
  } finally {
    commuting = false;
    active = suspended;
  }
}
