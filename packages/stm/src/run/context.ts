// Choosing the transaction that code runs in, where `AsyncLocalStorage` would choose another.
import { type Ambient, active, ambient, current, Origin, runActive, runOutside, runWithin } from '../core/context.js';
import type { Transaction } from '../core/transaction.js';
import { TransactionEndedError } from '../errors.js';
import { checkFunction } from '../options.js';
import { AsyncTransaction } from './async-transaction.js';

/** Runs `fn`, and all that it starts, in no transaction. Do I/O this way, so that no socket or pool inherits one. */
export function outside<T>(fn: () => T): T {
  checkFunction('outside()', fn);
  active?.interleave();
  return runOutside(fn);
}

/** Returns a function that calls `fn` in the present transaction, or in none if there is none, whoever calls it. */
export function bindTransaction<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
): (this: This, ...args: Args) => Result {
  checkFunction('bindTransaction()', fn);
  const run = runnerFor(current() ?? ambient());
  return function (this: This, ...args: Args): Result {
    return run(() => fn.apply(this, args));
  };
}

type Runner = <T>(body: () => T) => T;

function runnerFor(target: Transaction | Ambient | undefined): Runner {
  if (target === undefined) return outside;
  if ('resume' in target) return runnerWithin(target instanceof AsyncTransaction ? bindingTo(target) : target);

  // The object of a synchronous attempt is used again for later ones, and its patience is not.
  const patience = target.patience();
  let origin = Origin.Own;
  target.hooks.push({ due: 'rollback', run: () => (origin = Origin.Undone) });
  const afterEnd = runnerWithin({ resume: () => null, origin: () => origin, refusal, owner: null });
  return (body) => {
    if (target.waits !== patience) return afterEnd(body);
    if (active !== target) active?.interleave();
    return runActive(target, body);
  };
}

function runnerWithin(carried: Ambient): Runner {
  return (body) => {
    active?.interleave();
    return runActive(null, () => runWithin(carried, body));
  };
}

function bindingTo(level: AsyncTransaction): Ambient {
  return {
    resume(): Transaction | null {
      // A level that was kept lives on in the one around it.
      let open = level;
      while (open.hasEnded && open.outer !== null && open.timeUndone() === 0) open = open.outer;
      return open.resume();
    },
    origin: () => (level.timeUndone() === 0 ? level.origin() : Origin.Undone),
    refusal,
    owner: level.owner,
  };
}

function refusal(): TransactionEndedError {
  return new TransactionEndedError(
    'This function is bound to an attempt of a transaction that has ended, so it cannot write. If the attempt ' +
      'committed, its body did not wait for the call. If it was undone, the call is not needed: remove a listener ' +
      'in afterRollback().',
  );
}
