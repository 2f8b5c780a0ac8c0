// Nested asynchronous levels. Each runs as a fork, and its trace is then replayed in its parent like a memoized call.

import { isForRollback, undone } from '../../core/hooks.js';
import { Deadline } from '../../core/limits/deadline.js';
import { RETRY } from '../../core/refusals.js';
import { runRollbackHooks } from '../../core/run-hooks.js';
import { READ_ONLY } from '../../core/transaction.js';
import { UsageError } from '../../errors.js';
import { nextTurn } from '../../platform.js';
import { Recording } from '../../traces/call-recording.js';
import { boxesOf, probesOf } from '../../traces/nested-reads.js';
import type { Trace } from '../../traces/trace.js';
import type { AsyncTransaction } from './async-transaction.js';
import { type AtomicAsyncOptions, Interruption, unlessInterrupted } from './interruption.js';
import { leftBehind, levelOutlived } from './origin.js';

export type AsyncBody<T> = () => T | PromiseLike<T>;

/** A level that keeps running again lets timers fire after `RUNS_AT_ONCE` runs, and gives up after `ENDLESS_RUNS`. */
const RUNS_AT_ONCE = 8;
const ENDLESS_RUNS = 1000;

/** How a fork ended. Its parent has not been changed yet. */
export interface Forked<T> {
  readonly fork: AsyncTransaction;
  readonly ending: 'returned' | 'threw' | 'retried';
  /** The result or the error. */
  readonly value: T | unknown;
  readonly trace: Trace;
  /** The parent's `writeCount` when the fork began. */
  readonly parentWrites: number;
}

/** Runs `body` in a fork of `parent`. `body` gets the fork, and the recording that is open there. */
export async function runFork<T>(
  parent: AsyncTransaction,
  body: (fork: AsyncTransaction, recording: Recording) => T | PromiseLike<T>,
  writeBan: string | null,
  interruption: Interruption | null,
): Promise<Forked<T>> {
  const parentWrites = parent.tracing.writeCount;
  const fork = parent.fork();
  fork.interruption = interruption;
  const recording = new Recording(fork, writeBan);
  let ending: Forked<T>['ending'] = 'returned';
  let value: unknown;
  try {
    value = await fork.run(() => body(fork, recording));
    interruption?.throwIfFired();
  } catch (error) {
    ending = 'threw';
    value = error;
  }
  if (fork.retrying) ending = 'retried';
  // A failed run within a user's transaction keeps its context, or the work that it left behind would commit once for each
  // attempt.
  fork.isHarmless = fork.mayVanish && fork.isUnused && (ending === 'returned' || fork.snapshots?.isLate === true);
  if (ending !== 'returned' && !fork.isHarmless) fork.markUndone();

  fork.resume();
  try {
    const trace = ending === 'returned' ? recording.extract(fork.owner !== null) : recording.undo();
    return { fork, ending, value, trace, parentWrites };
  } finally {
    fork.endFork(parent);
  }
}

/** Does in `parent` what its fork did. False if the parent has meanwhile written something that the fork read. */
export function join(parent: AsyncTransaction, { fork, ending, trace, parentWrites }: Forked<unknown>): boolean {
  const hooks = trace.effects?.hooks ?? [];
  if (parent.hasEnded) {
    const isLost = ending === 'retried' || (ending === 'returned' && (trace.wrote || !hooks.every(isForRollback)));
    if (isLost) fork.markUndone();
    runRollbackHooks(hooks);
    parent.resume();
    if (isLost) throw parentEnded(parent);
    return true;
  }
  parent.resume();
  if (conflictsWithParent(trace, parent, parentWrites)) {
    fork.markUndone();
    for (const hook of undone(hooks)) parent.hooks.push(hook);
    return false;
  }
  trace.joinReads(parent);
  trace.replayEffects(parent);
  return true;
}

function conflictsWithParent(trace: Trace, parent: AsyncTransaction, parentWrites: number): boolean {
  // The fork may have begun in a synchronous level that has since been undone.
  if (trace.reasons === 0 && !trace.uncommittedReadsHoldIn(parent)) return true;
  if (parent.tracing.writeCount === parentWrites) return false;
  if (probesOf([trace.reads]).some((probe) => parent.hasEditedSince(probe, parentWrites))) return true;
  const ownReads = trace.uncommittedReads.map(({ box }) => box);
  return boxesOf([trace.reads], ownReads).some((box) => parent.hasWrittenSince(box, parentWrites));
}

/** The error for a level, or a memoized call, that `parent` has not waited for. */
export function parentEnded(parent: AsyncTransaction): Error {
  return parent.timeUndone() === 0 ? levelOutlived() : leftBehind();
}

/** Returns, throws or retries in `parent` as the fork did. */
export function settle<T>(parent: AsyncTransaction, { ending, value }: Pick<Forked<T>, 'ending' | 'value'>): T {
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
  const deadline = Deadline.after(options?.timeout, true);
  const interruption = Interruption.of(options?.signal, deadline, parent.interruption);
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
      const body = (fork: AsyncTransaction): T | PromiseLike<T> => {
        fork.outer = parent;
        fork.deadline = Deadline.earlier(fork.deadline, deadline);
        return branch();
      };
      let runs = 0;
      do {
        if (++runs > RUNS_AT_ONCE) await beforeAnotherRun(runs);
        interruption?.throwIfFired();
        if (parent.resume() === null) throw parentEnded(parent);
        forked = await runFork(parent, body, options?.readOnly ? READ_ONLY : null, interruption);
      } while (!join(parent, forked));
      if (forked.ending !== 'retried') break;
    }
    if (forked.ending === 'retried' && (deadline !== null || options?.signal !== undefined)) {
      const sets = [forked.trace.reads];
      parent.waitWithin(boxesOf(sets)[0] ?? probesOf(sets)[0]?.structure.root, deadline, options?.signal);
    }
    return settle(parent, forked);
  } finally {
    interruption?.dispose();
    done();
  }
}

function beforeAnotherRun(runs: number): Promise<unknown> {
  if (runs <= ENDLESS_RUNS) return new Promise<void>(nextTurn);
  throw new UsageError(
    `A nested atomicAsync() has run ${ENDLESS_RUNS} times, because the transaction around it keeps writing what it ` +
      'reads, perhaps through a function that was bound there. Make that write inside the nested call, or after it.',
  );
}
