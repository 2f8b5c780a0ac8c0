// Choosing the transaction that code runs in, where `AsyncLocalStorage` would choose another.

import { type Ambient, active, ambient, current, Origin, runActive, runOutside, runWithin } from '../core/context.js';
import type { WaitLimits } from '../core/limits/wait-limits.js';
import { Transaction } from '../core/transaction.js';
import { interleave } from '../core/versions/interleaving.js';
import { TransactionEndedError } from '../errors.js';
import { checkFunction } from '../options.js';
import { AsyncTransaction } from './async/async-transaction.js';
import { prepareForReruns } from './reruns.js';

prepareForReruns();

/** Runs `fn`, and all that it starts, in no transaction. Do I/O this way, so that no socket or pool inherits one. */
export function outside<T>(fn: () => T): T {
  checkFunction('outside()', fn);
  interleave(active);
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
  if (!(target instanceof Transaction)) return (body) => enter(target, null, body);
  const binding = new Binding(target);
  return (body) => enter(binding, binding.synchronous(), body);
}

function enter<T>(carried: Ambient, transaction: Transaction | null, body: () => T): T {
  if (active !== transaction) interleave(active);
  return runActive(transaction, () => runWithin(carried, body));
}

/** The context of a bound function. All that the function starts is the work of its transaction. */
class Binding implements Ambient {
  readonly owner: object | null;
  readonly hasVanished = false;
  private readonly level: AsyncTransaction | null;
  /** Identifies the attempt. A synchronous `Transaction` object cannot, since later attempts reuse it. */
  private readonly attempt: WaitLimits;
  /** Whether the synchronous level that the binding was made in has been undone. */
  private isDropped = false;

  constructor(private readonly target: Transaction) {
    this.level = target instanceof AsyncTransaction ? target : null;
    this.owner = this.level?.owner ?? null;
    this.attempt = target.waitLimits();
    const run = (): void => {
      this.isDropped = true;
    };
    if (target === active) target.hooks.push({ run, due: 'rollback', isPrompt: true });
  }

  /** The bound transaction, if it is synchronous and still running. */
  synchronous(): Transaction | null {
    return this.level === null && !this.isDropped && this.target.waits === this.attempt ? this.target : null;
  }

  resume(): Transaction | null {
    let open = this.isDropped ? null : this.level;
    // A level that was kept lives on in the one around it.
    while (open?.hasEnded && open.outer !== null && open.timeUndone() === 0) open = open.outer;
    return open?.resume() ?? null;
  }

  origin(): Origin {
    return this.isDropped || this.level?.timeUndone() ? Origin.Undone : (this.level?.origin() ?? Origin.Own);
  }

  refusal(): TransactionEndedError {
    return new TransactionEndedError(
      'This function is bound to an attempt of a transaction that has ended, so it cannot write. If the attempt ' +
        'committed, its body did not wait for the call. If it was undone, the call is not needed: remove a listener ' +
        'in afterRollback().',
    );
  }
}
