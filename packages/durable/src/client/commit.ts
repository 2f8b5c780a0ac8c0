// A commit on its way to the log, and the callers that wait for it.
import { performance } from 'node:perf_hooks';
import { DurabilityError } from '@atom-stm/stm';
import type { Caller, Sent, Transaction } from '@atom-stm/stm/replication';
import type { Trouble } from '../protocol.js';

/** How long the threads of this process have spent on commits, so far. */
export interface TimeSpent {
  readonly at: number;
  readonly encodingMs: number;
  readonly applyingMs: number;
}

export class Commit {
  overtaken = 0;
  /** Null in place of a caller that has been told its outcome. */
  private readonly callers: (Caller | null)[];
  private waiting: number;

  constructor(
    readonly transaction: Transaction,
    callers: readonly Caller[],
    /** For a caller that has no deadline of its own. */
    private readonly timeout: number,
    readonly start: TimeSpent,
    private readonly onEnd: (caller: Caller) => void,
  ) {
    this.callers = callers.slice();
    this.waiting = callers.length;
  }

  /** How many transactions the commit stands for: more than one for a convoy. */
  get count(): number {
    return this.callers.length;
  }

  get hasEnded(): boolean {
    return this.waiting === 0;
  }

  /**
   * False once a caller has been told of a failure. The commit still holds that caller's writes, and must not be sent
   * again.
   */
  get isWhole(): boolean {
    return this.waiting === this.callers.length;
  }

  /** The least `timeOf` among the callers that still wait. */
  earliest(timeOf: (deadline: number, isAborted: boolean) => number): number {
    let time = Infinity;
    for (const caller of this.callers)
      if (caller !== null) time = Math.min(time, timeOf(this.deadlineOf(caller), caller.signal?.aborted === true));
    return time;
  }

  /** Fails the callers whose `timeOf` has come, with what `errorFor` gives. */
  expire(
    timeOf: (deadline: number, isAborted: boolean) => number,
    errorFor: (signal: AbortSignal | undefined, timeout: number) => unknown,
  ): void {
    const now = performance.now();
    this.callers.forEach((caller, place) => {
      if (caller === null || timeOf(this.deadlineOf(caller), caller.signal?.aborted === true) > now) return;
      this.endAt(place, { error: errorFor(caller.signal, caller.deadline?.timeout ?? this.timeout) });
    });
  }

  /** If `sent` is a number in the order of commits, it is the first transaction's, and the others follow. */
  end(sent: Sent): void {
    for (let place = 0; place < this.callers.length; place++)
      this.endAt(place, typeof sent === 'number' ? sent + place : sent);
  }

  private deadlineOf({ deadline }: Caller): number {
    return deadline?.at ?? this.start.at + this.timeout;
  }

  private endAt(place: number, sent: Sent): void {
    const caller = this.callers[place];
    if (caller === null) return;
    this.callers[place] = null;
    this.waiting--;
    this.onEnd(caller);
    caller.end(sent);
  }
}

const SLOW_DATABASE = 'The database is slow, or busy with other writers.';

export function failure(what: string, outcome: DurabilityError['outcome'], cause = SLOW_DATABASE): DurabilityError {
  const remedy =
    outcome === 'unwritten'
      ? 'It wrote nothing, so it is safe to run again.'
      : 'It may have been written, whole: await heap.sync() and look, before you run it again.';
  return new DurabilityError(`The commit ${what}. ${remedy} ${cause}`, outcome);
}

/**
 * Says where the time between two moments went, and what to do about the largest part. `hasWaited` is false if the
 * thread had nothing on its way to the database in between.
 */
export function explainDelay(start: TimeSpent, end: TimeSpent, hasWaited: boolean, trouble: Trouble | null): string {
  const [encoding, applying] = [end.encodingMs - start.encodingMs, end.applyingMs - start.applyingMs];
  const rest = Math.max(0, end.at - start.at - encoding - applying);
  const show = (ms: number): string => `${Math.round(ms).toLocaleString('en-US')} ms`;
  const blame =
    hasWaited && rest >= encoding + applying ? SLOW_DATABASE : 'Split large transactions, or allow more time.';
  return (
    `This process spent ${show(encoding)} encoding commits, ${show(applying)} applying them to its replica, and ` +
    `${show(rest)} ${hasWaited ? 'waiting for the database' : 'on other work'}. ${trouble?.message ?? blame}`
  );
}
