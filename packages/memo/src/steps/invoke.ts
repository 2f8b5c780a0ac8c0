// The way into a synchronous memoized function, and the hits that need no transaction.
import { active, current, nest, type Transaction, transact } from '../../../stm/src/recording.js';
import type { Entry } from '../cache/entry.js';
import type { Line } from '../cache/line.js';
import { directIdOf } from '../cache/line-index.js';
import type { Body, Memoizer } from '../cache/memoizer.js';
import type { Table } from '../cache/table.js';
import { Call } from './call.js';
import { resolve } from './unwind.js';

/** The function that calls through `memoizer`. */
export function entranceOf(memoizer: Memoizer): Body {
  function withAnyArguments(this: unknown, ...args: unknown[]): unknown {
    return invoke(memoizer, this, args);
  }
  // V8 makes no array of arguments that are only indexed and passed on.
  function withFewArguments(...args: unknown[]): unknown {
    if (args.length <= 1) {
      const { table } = memoizer;
      const entry = hitAtOnce(table, table.index.findQuickly(directIdOf(args.length, args[0])));
      if (entry !== null) return entry.result;
    }
    return withAnyArguments(...args);
  }
  return memoizer.isPlain ? withFewArguments : withAnyArguments;
}

/** Counts a hit on the first entry of `line` and returns it, if it is valid with nothing to check, log or replay. */
export function hitAtOnce(table: Table, line: Line | null): Entry | null {
  if (line === null || line.entries === null) return null;
  const entry = line.entries;
  if (!entry.isConstant && !(entry.isSimple && current() === null && entry.trace.reads.isFresh())) return null;
  table.countHit(line);
  return entry;
}

function invoke(memoizer: Memoizer, receiver: unknown, args: readonly unknown[]): unknown {
  const table = memoizer.tableOf(receiver);
  const key = memoizer.keyOf(receiver, args);
  const line = table.index.find(key);
  const entry = hitAtOnce(table, line);
  if (entry !== null) return entry.result;
  const call = new Call(memoizer, receiver, args, table, key, line);
  return active === null ? resolveInTransaction(call) : resolve(active, call);
}

function resolveInTransaction({ memoizer, receiver, args, table, key, line }: Call): unknown {
  // Each attempt is a call of its own.
  const run = (): unknown => resolve(active as Transaction, new Call(memoizer, receiver, args, table, key, line));
  const outer = current();
  return outer === null ? transact(run, undefined) : nest(outer, run, false);
}
