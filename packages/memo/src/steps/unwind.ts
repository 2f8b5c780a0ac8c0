// Calls of generator functions, checked and computed on a linked stack of their own.
import { UsageError } from '../../../stm/src/index.js';
import { needStack, show, type Transaction } from '../../../stm/src/recording.js';
import type { Child, Entry } from '../cache/entry.js';
import type { Memoizer } from '../cache/memoizer.js';
import { copyList } from '../content/copy.js';
import { Call } from './call.js';
import { fetch, findInOtherThreads } from './fetch.js';
import { recheck } from './recheck.js';

/** A call that can be suspended. It is also what `yield*` delegates to: it yields itself, and returns the reply. */
export class Frame extends Call implements IterableIterator<Frame> {
  /** The suspended generator: the function's own while `recording` is set, and else the check of its entries. */
  task: Generator<unknown, unknown, unknown> | null = null;
  private wasYielded = false;

  static override of(memoizer: Memoizer, receiver: unknown, args: readonly unknown[]): Frame {
    return new Frame(memoizer, receiver, args, memoizer.tableOf(receiver), memoizer.keyOf(receiver, args), null);
  }

  [Symbol.iterator](): this {
    this.wasYielded = false;
    return this;
  }

  next(reply?: unknown): IteratorResult<Frame, unknown> {
    if (this.wasYielded) return { done: true, value: reply };
    this.wasYielded = true;
    return { done: false, value: this };
  }

  throw(error: unknown): never {
    throw error;
  }
}

/** Answers a call of any synchronous memoized function. */
export function resolve(transaction: Transaction, call: Call): unknown {
  needStack();
  const { memoizer, receiver, args, table, key, line } = call;
  if (!memoizer.isRecursive) return fetch(transaction, call, resolve);
  return unwind(transaction, new Frame(memoizer, receiver, args, table, key, line));
}

function unwind(transaction: Transaction, root: Frame): unknown {
  let frame = root;
  let reply: unknown;
  let threw = false;
  for (;;) {
    try {
      reply = frame.task === null ? enter(transaction, frame) : resume(transaction, frame, reply, threw);
      threw = false;
      if (reply instanceof Frame) {
        frame = reply;
        continue;
      }
    } catch (error) {
      frame.abandon(transaction);
      reply = error;
      threw = true;
    }
    frame.task = null;
    frame.close();
    if (frame === root) break;
    frame = frame.outer as Frame;
  }
  if (threw) throw reply;
  return reply;
}

// Each of the following returns the frame's result, or another frame whose result it needs first.

function enter(transaction: Transaction, frame: Frame): unknown {
  const { isRecursive, settings } = frame.memoizer;
  if (!isRecursive) return fetch(transaction, frame, resolve);
  const known = frame.lookUp(transaction);
  if (known !== null) return frame.hit(transaction, known);

  const line = frame.open(transaction);
  if (!settings.byValue || line.entries === null) return compute(transaction, frame);
  frame.task = recheck(transaction, line, settings, frame);
  return resume(transaction, frame, undefined, false);
}

function compute(transaction: Transaction, frame: Frame): unknown {
  const entry = findInOtherThreads(transaction, frame);
  if (entry !== null) return frame.hit(transaction, entry);
  frame.start(transaction);
  frame.task = frame.memoizer.body.apply(frame.receiver, frame.args as never) as Generator;
  return resume(transaction, frame, undefined, false);
}

function resume(transaction: Transaction, frame: Frame, reply: unknown, threw: boolean): unknown {
  const task = frame.task as Generator;
  const { done, value } = threw ? task.throw(reply) : task.next(reply);
  if (frame.recording === null) {
    if (done) return value === null ? compute(transaction, frame) : frame.hit(transaction, value as Entry);
    const { callee, receiver, args } = value as Child;
    return Frame.of(callee as Memoizer, receiver, copyList(args));
  }
  if (done === value instanceof Frame) throw misused(frame, done === true, value);
  return done ? frame.finish(transaction, value) : value;
}

function misused({ memoizer, args }: Frame, returned: boolean, value: unknown): UsageError {
  const fault = returned ? 'returned self(...) without yield*' : `yielded ${show(value)}`;
  return new UsageError(`${memoizer.describe(args)} ${fault}. Write each recursive call as: yield* self(...)`);
}
