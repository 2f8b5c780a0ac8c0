// Nested asynchronous levels. Each runs as a fork, and its trace is then replayed in its parent like a memoized call.
import { outlived } from '../core/context.js';
import { Deadline } from '../core/deadline.js';
import { runRollbackHooks } from '../core/hooks.js';
import { RETRY } from '../core/nesting.js';
import { Recording } from '../core/recording.js';
import type { Trace } from '../core/trace.js';
import { READ_ONLY } from '../core/transaction.js';
import type { AsyncTransaction } from './async-transaction.js';
import { type AtomicAsyncOptions, Interruption, unlessInterrupted } from './interruption.js';

export type AsyncBody<T> = () => T | PromiseLike<T>;

/** How a fork ended. Its parent has not been changed yet. */
export interface Forked<T> {
  readonly ending: 'returned' | 'threw' | 'retried';
  /** The result or the error. */
  readonly value: T | unknown;
  readonly trace: Trace;
  /** The parent's `writeCount` when the fork began. */
  readonly parentWrites: number;
}

/** Runs `body` in a fork of `parent`. `body` gets the recording that is open there. */
export async function runFork<T>(
  parent: AsyncTransaction,
  body: (recording: Recording) => T | PromiseLike<T>,
  writeBan: string | null,
  interruption: Interruption | null,
): Promise<Forked<T>> {
  const parentWrites = parent.writeCount;
  const fork = parent.fork();
  const recording = new Recording(fork, writeBan);
  let ending: Forked<T>['ending'] = 'returned';
  let value: unknown;
  try {
    value = await runBody(fork, () => body(recording), interruption);
    interruption?.throwIfFired();
  } catch (error) {
    ending = 'threw';
    value = error;
  }
  if (fork.retrying) ending = 'retried';

  fork.resume();
  parent.failure ??= fork.failure;
  try {
    return { ending, value, trace: ending === 'returned' ? recording.extract() : recording.undo(), parentWrites };
  } finally {
    fork.endFork(parent);
  }
}

/** Runs the body of an attempt, under `interruption` if there is one. */
export function runBody<T>(
  transaction: AsyncTransaction,
  body: AsyncBody<T>,
  interruption: Interruption | null,
): T | Promise<T> {
  return interruption === null ? transaction.run(body) : transaction.runInterruptibly(body, interruption);
}

/** Does in `parent` what its fork did. False if the parent has meanwhile written something that the fork read. */
export function join(parent: AsyncTransaction, { ending, trace, parentWrites }: Forked<unknown>): boolean {
  const hooks = trace.effects?.hooks ?? [];
  if (parent.hasEnded) runRollbackHooks(hooks);
  if (parent.resume() === null) {
    const hasEffects = trace.wrote || hooks.some((hook) => hook.due === 'commit');
    if (ending === 'retried' || (ending === 'returned' && hasEffects)) throw outlived();
    return true;
  }
  if (parent.writeCount !== parentWrites && !(trace.repeatable && trace.holdsIn(parent))) {
    for (const { run, due } of hooks) if (due !== 'commit') parent.hooks.push({ run, due: 'always' });
    return false;
  }
  trace.joinReads(parent);
  trace.replayEffects(parent);
  return true;
}

/** Returns, throws or retries in `parent` as the fork did. */
export function settle<T>(parent: AsyncTransaction, { ending, value }: Forked<T>): T {
  if (ending === 'returned') return value as T;
  if (ending === 'threw') throw value;
  parent.retrying = true;
  throw RETRY;
}

/** Runs `branches` as nested levels until one does not retry, after the levels that `parent` started earlier. */
export async function nestAsync<T>(
  parent: AsyncTransaction,
  branches: readonly AsyncBody<T>[],
  options: AtomicAsyncOptions | undefined,
): Promise<T> {
  const interruption = Interruption.of(options?.signal, Deadline.after(options?.timeout, true), parent.interruption);
  const earlier = parent.lastNested;
  let done!: () => void;
  const ended = new Promise<void>((resolve) => {
    done = resolve;
  });
  parent.lastNested = earlier === null ? ended : earlier.then(() => ended);
  try {
    // Even the first level waits a moment: on a fresh stack, no depth of nesting can overflow it.
    await (earlier === null ? null : unlessInterrupted(interruption, earlier));
    let forked!: Forked<T>;
    for (const branch of branches) {
      do {
        interruption?.throwIfFired();
        if (parent.resume() === null) throw outlived();
        forked = await runFork(parent, () => branch(), options?.readOnly ? READ_ONLY : null, interruption);
      } while (!join(parent, forked));
      if (forked.ending !== 'retried') break;
    }
    return settle(parent, forked);
  } finally {
    interruption?.dispose();
    done();
  }
}
