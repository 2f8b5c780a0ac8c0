// The driver of `memo` and `memoRecursive`. It blocks to wait, and keeps the calls that yield on a linked stack of its own.

import { UsageError } from '@atom-stm/stm';
import {
  active,
  current,
  isCommuting,
  nest,
  Recording,
  runActive,
  type Transaction,
  transact,
} from '@atom-stm/stm/recording';
import { needStack, show } from '@atom-stm/stm/support';
import type { CacheEntry, EntryList } from '../cache/entry.js';
import { directIdOf } from '../cache/entry-list-index.js';
import type { Memoizer, UserFunction } from '../cache/memoizer.js';
import type { ReceiverCache } from '../cache/receiver-cache.js';
import type { Wait } from '../cache/shared-level.js';
import { answer, report } from '../steps/answer.js';
import { Call, enclosingCall, innermost, refuseCycle, setInnermost } from '../steps/call.js';
import { descend, mustDescend } from '../steps/descend.js';
import { joinInOtherThreads } from '../steps/join.js';
import { keep } from '../steps/keep.js';
import { dropRun, endRun, startRun } from '../steps/record.js';
import { failAgain, noteFailure } from '../steps/repeat.js';
import { Check, type CheckStep, lookUp, mayCheck } from '../steps/validate.js';
import { hitAtOnce } from './fast-path.js';

const NO_ARGUMENTS: readonly unknown[] = [];

/** The function that users call. */
export function memoizedFunctionOf(memoizer: Memoizer): UserFunction {
  function withAnyArguments(this: unknown, ...args: unknown[]): unknown {
    return invoke(memoizer, this, args);
  }
  // V8 makes no array of arguments that are only indexed and passed on.
  function withFewArguments(this: unknown, ...args: unknown[]): unknown {
    if (args.length <= 1) {
      const cache = this === undefined ? memoizer.cache : memoizer.caches.known(this as object);
      const entryList = cache === undefined ? null : cache.index.findQuickly(directIdOf(args.length, args[0]));
      if (entryList !== null) {
        const entry = hitAtOnce(cache as ReceiverCache, entryList);
        if (entry !== null) return entry.result;
        const list = args.length === 0 ? NO_ARGUMENTS : [args[0]];
        return driveFromHere(new Call(memoizer, this, list, cache, list, entryList));
      }
    }
    return withAnyArguments.apply(this, args);
  }
  const { shared, key, store } = memoizer.settings;
  return shared === undefined && key === null && store === null ? withFewArguments : withAnyArguments;
}

function invoke(memoizer: Memoizer, receiver: unknown, args: readonly unknown[]): unknown {
  const cache = memoizer.cacheOf(receiver);
  const key = memoizer.keyOf(receiver, args);
  const entryList = cache.index.find(key);
  const entry = hitAtOnce(cache, entryList);
  return entry !== null ? entry.result : driveFromHere(new Call(memoizer, receiver, args, cache, key, entryList));
}

function driveFromHere(call: Call): unknown {
  return active === null ? driveInTransaction(call) : drive(active, call);
}

function driveInTransaction(call: Call): unknown {
  // Each attempt is a call of its own.
  const attempt = (): unknown => (isCommuting() ? driveWithoutBoxes : drive)(active as Transaction, call.unentered());
  const outer = isCommuting() ? null : current();
  return outer === null ? transact(attempt, undefined) : nest(outer, attempt, false);
}

/** A function given to `commute` may call a memoized one that uses no box. With no transaction active, a box is refused. */
function driveWithoutBoxes(transaction: Transaction, call: Call): unknown {
  return runActive(null, () => drive(transaction, call));
}

/** A recursive call, which is what `yield*` delegates to: it yields itself, and returns the reply. */
export class Recursion extends Call implements IterableIterator<Call> {
  private wasYielded = false;

  [Symbol.iterator](): this {
    this.wasYielded = false;
    return this;
  }

  next(reply?: unknown): IteratorResult<Call, unknown> {
    if (this.wasYielded) return { done: true, value: reply };
    this.wasYielded = true;
    return { done: false, value: this };
  }

  throw(error: unknown): never {
    throw error;
  }
}

function drive(transaction: Transaction, root: Call): unknown {
  needStack();
  let call = root;
  let reply: unknown;
  let threw = false;
  for (;;) {
    try {
      reply = call.task === null ? begin(transaction, call) : resume(call, reply, threw);
      threw = false;
      if (call.task !== null) {
        call = reply as Call;
        continue;
      }
    } catch (error) {
      abandon(call, error);
      reply = error;
      threw = true;
    }
    setInnermost(call.previous);
    call.task = null;
    call.close();
    call.claim?.release();
    if (call === root) break;
    call = call.previous as Call;
  }
  if (threw) throw reply;
  return reply;
}

// Each function below returns the call's result. If it leaves `call.task` set, it returns the nested call to make first.

function begin(transaction: Transaction, call: Call): unknown {
  call.previous = innermost;
  const known = lookUp(call.enter(transaction, enclosingCall()));
  if (known !== null && (known.isConstant || !isCommuting())) return answer(call, known);
  if (!isCommuting()) failAgain(call);
  refuseCycle(call);
  call.open();
  setInnermost(call);
  if (isCommuting()) return run(call);
  if (!mayCheck(call)) return afterCheck(call);
  const check = new Check(call);
  call.task = check;
  return takeStep(call, check.start());
}

function takeStep(call: Call, step: CheckStep): unknown {
  if (step instanceof Call) return step;
  call.task = null;
  return step === null ? afterCheck(call) : answer(call, step);
}

function afterCheck(call: Call): unknown {
  if (!mustDescend(call.entryList as EntryList) && call.memoizer.shared === null) return run(call);
  call.task = seek(call);
  return resume(call, undefined, false);
}

function* seek(call: Call): Generator<Call, CacheEntry | null, unknown> {
  if (call.entryList?.deepCall !== undefined) yield* descend(call);
  const search = joinInOtherThreads(call);
  for (let step = search.next(); ; step = search.next()) {
    if (step.done) return step.value;
    (step.value as Required<Wait>).block();
  }
}

function run(call: Call): unknown {
  const { memoizer, transaction } = call;
  startRun(call, new Recording(transaction, memoizer.settings.writeBan, call));
  const { receiver, args } = call;
  const returned =
    args.length === 0 ? (memoizer.fn as () => unknown).call(receiver) : memoizer.fn.apply(receiver, args as never);
  if (memoizer.style === 'plain') return finish(call, returned);
  call.task = returned as Generator;
  return resume(call, undefined, false);
}

function resume(call: Call, reply: unknown, threw: boolean): unknown {
  const task = call.task as Generator | Check;
  if (task instanceof Check) return takeStep(call, task.resume(reply, threw));
  const { done, value } = threw ? task.throw(reply) : task.next(reply);
  if (done) call.task = null;
  if (call.recording !== null && done === value instanceof Recursion) throw misused(call, done === true, value);
  if (!done) return value;
  if (call.recording !== null) return finish(call, value);
  return value === null ? run(call) : answer(call, value as CacheEntry);
}

/** Ends a run whose function has returned. */
export function finish(call: Call, result: unknown): unknown {
  const outcome = endRun(call, result);
  const trace = (call.recording as Recording).keep(call.staleEntry?.trace ?? null);
  call.recording = null;
  let entry: CacheEntry | null = null;
  try {
    entry = keep(call, trace, outcome);
  } finally {
    if (entry === null) trace.joinReads(call.transaction);
    else report(call, entry);
  }
  return result;
}

/** Undoes a run after a throw. Its reads still count in the transaction. */
function abandon(call: Call, error: unknown): void {
  const { recording } = call;
  if (recording === null) return;
  call.recording = null;
  noteFailure(call, recording.undo(), error);
  dropRun(call, call.transaction.retrying ? 'retried' : 'threw');
}

function misused({ memoizer, args }: Call, returned: boolean, value: unknown): UsageError {
  const fault = returned ? 'returned self(...) without yield*' : `yielded ${show(value)}`;
  return new UsageError(`${memoizer.describe(args)} ${fault}. Write each recursive call as: yield* self(...)`);
}
