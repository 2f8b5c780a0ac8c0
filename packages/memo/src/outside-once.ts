import { outside } from '@atom-stm/stm';
import { current, vouchForEffect } from '@atom-stm/stm/recording';
import { checkFunction } from '@atom-stm/stm/support';
import { copyList } from './content/copy.js';
import { equal } from './content/equal.js';
import { hasher } from './content/hash.js';

interface Outcome {
  readonly key: readonly unknown[];
  /** Returns or throws what the function did. */
  readonly repeat: () => unknown;
}

/** For each transaction, its outcomes by the hashes of their keys. */
const outcomesOf = new WeakMap<object, Map<number, Outcome[]>>();

/** Like `outside`, but once for each `key` (by content) in one transaction: later attempts get the first outcome. */
export function outsideOnce<T>(key: unknown, fn: () => T): T {
  checkFunction('outsideOnce(), after its key,', fn);
  const transaction = current();
  try {
    vouchForEffect();
  } catch (error) {
    // The error is this caller's own, so an enclosing memoized call must not pass it on to others.
    if (transaction !== null) transaction.markUncacheable('was refused');
    throw error;
  }
  if (transaction === null) return outside(fn);

  const { past } = transaction.waitLimits();
  const outcomes = outcomesOf.get(past) ?? new Map<number, Outcome[]>();
  outcomesOf.set(past, outcomes);
  const hash = hasher.hash([key]);
  let outcome = outcomes.get(hash)?.find((known) => equal(known.key[0], key));
  if (outcome === undefined) {
    outcome = { key: copyList([key]), repeat: settle(fn) };
    outcomes.set(hash, [...(outcomes.get(hash) ?? []), outcome]);
  }
  return outcome.repeat() as T;
}

function settle(fn: () => unknown): () => unknown {
  try {
    const result = outside(fn);
    return () => result;
  } catch (error) {
    return () => {
      throw error;
    };
  }
}
