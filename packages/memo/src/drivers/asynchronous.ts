// The driver of `memoAsync`. It awaits to wait, and runs the function in a fork that other callers can follow.
import {
  type AsyncTransaction,
  currentAsync,
  type Forked,
  join,
  parentEnded,
  type Recording,
  runCallFork,
  settle,
  type Trace,
  transactLate,
} from '@atom-stm/stm/recording';
import { CacheEntry } from '../cache/entry.js';
import type { Memoizer } from '../cache/memoizer.js';
import type { Wait } from '../cache/shared-level.js';
import { copyList } from '../content/copy.js';
import { equalLists } from '../content/equal.js';
import { isObject } from '../content/kinds.js';
import { answer } from '../steps/answer.js';
import { Call, enclosingPendingRun, innermost, setInnermost } from '../steps/call.js';
import { joinInOtherThreads, joinInThisThread } from '../steps/join.js';
import { entryFor, keep } from '../steps/keep.js';
import { PendingRun, type Settlement } from '../steps/pending-run.js';
import { copyOfArguments, dropRun, endRun, type Outcome, startRun } from '../steps/record.js';
import { hitAtOnce } from './fast-path.js';

/** A function starts synchronously, as it would if it were not memoized, unless this many are on the stack already. */
const MAX_NESTED_STARTS = 32;
let nestedStarts = 0;

/** Thrown through the steps when the caller's transaction has ended while it waited. */
const LEFT_BEHIND = Symbol('left behind');

export function invokeAsync(memoizer: Memoizer, receiver: unknown, args: readonly unknown[]): unknown {
  const transaction = currentAsync();
  const cache = memoizer.cacheOf(receiver);
  const key = memoizer.keyOf(receiver, args);
  const entryList = cache.index.find(key);
  const entry = hitAtOnce(cache, entryList);
  if (entry !== null) return entry.result;
  const attempt = (): Promise<unknown> => new AsyncCall(memoizer, receiver, args).drive();
  return transaction === null ? transactLate(attempt) : attempt();
}

class AsyncCall extends Call {
  declare transaction: AsyncTransaction;
  override pendingRun: PendingRun | null = null;
  private outcome: Outcome | null = null;
  /** Copies of the arguments and the key, taken before the first wait, during which the caller may change the originals. */
  private atCall: readonly [args: readonly unknown[], key: readonly unknown[]] | null = null;

  async drive(): Promise<unknown> {
    const transaction = currentAsync() as AsyncTransaction;
    try {
      return await this.enter(transaction, enclosingPendingRun()).fetch();
    } catch (error) {
      if (error !== LEFT_BEHIND) throw error;
      // An enclosing run that used no box has ended without waiting for this call. So the call belongs to no transaction.
      if (transaction.hasVanished) return invokeAsync(this.memoizer, this.receiver, this.args);
      throw parentEnded(transaction);
    }
  }

  // Nothing is awaited between a step and acting on its outcome, or another caller or the transaction could get in between.

  private async fetch(): Promise<unknown> {
    const steps = joinInThisThread(this);
    let step = steps.next();
    while (!step.done) step = steps.next(this.resumed(await this.wait(step.value)));
    return step.value === null ? this.lead() : answer(this, step.value);
  }

  private async lead(): Promise<unknown> {
    this.open();
    const pendingRun = new PendingRun(this);
    let settlement: Settlement = 'cancelled';
    let forked: Forked<unknown>;
    try {
      const steps = joinInOtherThreads(this);
      let step = steps.next();
      while (!step.done) step = steps.next(this.resumed(await this.wait(step.value)));
      if (step.value !== null) {
        settlement = step.value;
        return answer(this, step.value);
      }
      this.noteArguments();
      if (nestedStarts >= MAX_NESTED_STARTS) this.resumed(await null);
      this.outcome = null;
      forked = await runCallFork(this, this.memoizer.settings.writeBan);
      settlement = this.conclude(pendingRun, forked);
    } finally {
      this.recording = null;
      this.close();
      pendingRun.settle(settlement);
      this.claim?.release();
    }
    if (this.join(forked)) return settle(this.transaction, forked);
    this.resumed(null);
    return this.fetch();
  }

  private join(forked: Forked<unknown>): boolean {
    try {
      return join(this.transaction, forked);
    } catch (error) {
      throw this.transaction.hasVanished ? LEFT_BEHIND : error;
    }
  }

  private wait(wait: Wait): Promise<unknown> {
    this.noteArguments();
    return wait.settle();
  }

  start(recording: Recording): unknown {
    startRun(this, recording);
    const suspended = innermost;
    setInnermost(null);
    nestedStarts++;
    try {
      return this.memoizer.fn.apply(this.receiver, this.args as never);
    } finally {
      nestedStarts--;
      setInnermost(suspended);
    }
  }

  end(result: unknown): void {
    this.outcome = endRun(this, result);
  }

  /** Caches the run if it may be cached, and returns what its followers get. */
  private conclude(pendingRun: PendingRun, forked: Forked<unknown>): Settlement {
    const { memoizer, receiver, args, outcome } = this;
    const { ending, trace, value } = forked;
    // A timer or a socket that the run has started may keep the fork alive for long, and must not keep this call too.
    forked.fork.owner = null;
    const hasSameKey =
      memoizer.settings.key === null || equalLists(memoizer.keyOf(receiver, args), this.noteArguments()[1]);
    const entry = ending === 'returned' && hasSameKey ? keep(this, trace, outcome as Outcome) : null;
    if (entry !== null) {
      this.outer?.use(entry.provenance);
      return entry;
    }
    if (ending !== 'returned' || !hasSameKey)
      dropRun(this, ending === 'returned' ? 'had its arguments changed' : ending);
    // With no entry, the caller's next attempt runs the function again. So work that the run has started is undone with the caller.
    forked.fork.outer = this.transaction;
    if (ending === 'threw' && args.some(hasAborted)) return 'cancelled';

    const mayHaveMade = ending !== 'returned' || (outcome?.shared !== null && !addsUp(trace));
    const isRepeatable = trace.listReasons().every((reason) => reason === 'made a box' && mayHaveMade);
    if (pendingRun.followers.size === 0 || !hasSameKey || !isRepeatable) return 'private';
    const shared = entryFor(this, trace, outcome ?? { result: value, observed: null, shared: null }, ending);
    return shared instanceof CacheEntry ? shared : 'private';
  }

  private noteArguments(): NonNullable<AsyncCall['atCall']> {
    if (this.atCall !== null) return this.atCall;
    const args = copyOfArguments(this);
    this.atCall = [args, this.key === this.args ? args : copyList(this.key)];
    return this.atCall;
  }

  /** Must be called after each wait. If the caller has changed the arguments meanwhile, the call goes on with the copies. */
  private resumed(reply: unknown): unknown {
    if (this.transaction.resume() === null) throw LEFT_BEHIND;
    const [args, key] = this.noteArguments();
    const isOwnKey = this.key === this.args;
    if (!equalLists(args, this.args)) this.replaceArguments(copyList(args));
    if (isOwnKey) this.key = this.args;
    else if (!equalLists(key, this.key)) this.key = key;
    if (this.writesBefore < 0) {
      this.cache = this.memoizer.cacheOf(this.receiver);
      this.entryList = this.cache.index.find(this.key);
    }
    return reply;
  }
}

/** Whether replaying `trace` for several callers may add what the run made several times, and not put it in the same place. */
function addsUp(trace: Trace): boolean {
  return trace.holdsFunctions() || (trace.effects?.edits.some(({ a: key }) => isObject(key)) ?? false);
}

/** Whether an argument is, or has, an aborted signal. Then this caller has given up, but its followers may not have. */
function hasAborted(argument: unknown): boolean {
  const own = Object(argument) === argument ? Object.getOwnPropertyDescriptor(argument, 'signal')?.value : undefined;
  return [argument, own].some((signal) => signal instanceof AbortSignal && signal.aborted);
}
