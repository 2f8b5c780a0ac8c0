import { inspect } from './platform.js';

/** The base of every error that atom-stm throws. */
export class StmError extends Error {
  override name = 'StmError';
}

/** The API was used in a way that cannot work. */
export class UsageError extends StmError {
  override name = 'UsageError';
}

/** An option is unknown or has a value that is not allowed. */
export class OptionError extends StmError {
  override name = 'OptionError';
}

/** A box was written where writes are not allowed. */
export class ReadOnlyError extends StmError {
  override name = 'ReadOnlyError';
}

/** Work tried to write after the asynchronous transaction that started it had ended. */
export class TransactionEndedError extends StmError {
  override name = 'TransactionEndedError';
}

/** A transaction did not commit within its `timeout`, and wrote nothing. */
export class TimeoutError extends StmError {
  override name = 'TimeoutError';
}

/** A transaction did not commit within its `maxAttempts`, and wrote nothing. */
export class MaxAttemptsError extends StmError {
  override name = 'MaxAttemptsError';
}

/** The transaction committed, but hooks threw afterwards. */
export class HookError extends StmError {
  override name = 'HookError';

  constructor(
    /** What each failing hook threw, in order. */
    readonly errors: readonly unknown[],
    /** What the transaction returned. */
    readonly result: unknown,
  ) {
    super(`The transaction committed, but a hook threw: ${describeError(errors[0])}. Do not run it again.`, {
      cause: errors[0],
    });
  }
}

/** A transaction would have broken an invariant or a unique index, and wrote nothing. */
export class ConstraintError extends StmError {
  override name = 'ConstraintError';

  constructor(
    message: string,
    /** The name of the index or the method. */
    readonly constraint: string,
  ) {
    super(message);
  }
}

/** A value cannot be stored in a shared heap. */
export class UnshareableError extends StmError {
  override name = 'UnshareableError';

  constructor(
    message: string,
    /** Where the offending part is, such as `value.items[2]`. */
    readonly path: string = 'value',
  ) {
    super(message);
  }
}

/** A shared box, object or collection was used after `heap.free`, or was never committed. */
export class FreedError extends StmError {
  override name = 'FreedError';
}

/** `SharedHeap.attach` was given something that it cannot attach to, or a heap was used after `close`. */
export class AttachError extends StmError {
  override name = 'AttachError';
}

/** A commit did not fit in its shared heap, and wrote nothing. */
export class HeapFullError extends StmError {
  override name = 'HeapFullError';

  constructor(
    message: string,
    /** The `threadId` of the thread whose old snapshot holds the memory, or `undefined` if live data does. */
    readonly heldByThread: number | undefined,
    /** @internal Whether trying again in a moment may find room. */
    readonly transient: boolean,
  ) {
    super(message);
  }
}

/** A commit to a durable heap was not acknowledged in time. */
export class DurabilityError extends StmError {
  override name = 'DurabilityError';

  constructor(
    message: string,
    /** `'unwritten'` if the commit is sure never to take effect. If it is `'unknown'`, it takes effect whole or not at all. */
    readonly outcome: 'unwritten' | 'unknown',
  ) {
    super(message);
  }
}

/** The database of a durable heap cannot be opened or read. Nothing in it was changed. */
export class StoreError extends StmError {
  override name = 'StoreError';

  constructor(
    message: string,
    /** What is wrong with it. A `'foreign'` one holds other data, and a `'newer'` one needs a later atom-stm or more migrations. */
    readonly reason: 'unreachable' | 'no driver' | 'missing' | 'damaged' | 'foreign' | 'newer',
  ) {
    super(message);
  }
}

export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : inspect(error);
}

export function needsNode(what: string, remedy: string): UsageError {
  return new UsageError(`${what} needs Node, and this is atom-stm's build for browsers. ${remedy}.`);
}
