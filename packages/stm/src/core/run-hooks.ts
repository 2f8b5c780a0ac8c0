import { describeError, HookError } from '../errors.js';
import { warn } from '../platform.js';
import { runActive, runOutside } from './context.js';
import { type Hook, isForRollback } from './hooks.js';
import type { Transaction } from './transaction.js';

/** Judges the final state of an attempt, so no code of the user's may write between this and the commit. */
export function runChecks(transaction: Transaction): void {
  let checked: Set<object> | undefined;
  for (const hook of transaction.hooks) {
    const subject = hook.subject ?? hook;
    if (hook.due !== 'check' || checked?.has(subject)) continue;
    checked = (checked ?? new Set()).add(subject);
    runActive(transaction, hook.run);
  }
}

/** Runs the hooks of a committed attempt, then throws what they threw. */
export function runCommitHooks(hooks: readonly Hook[], result: unknown): void {
  const errors = runAll(hooks.filter(({ due }) => due === 'commit' || due === 'always'));
  if (errors.length > 0) throw new HookError(errors, result);
}

/** Runs the hooks of an undone attempt. Their errors become warnings, since the body's own must pass unchanged. */
export function runRollbackHooks(hooks: readonly Hook[]): void {
  for (const cause of runAll(hooks.filter(isForRollback))) {
    warn('HookWarning', `An afterRollback hook threw: ${describeError(cause)}`, { cause });
  }
}

function runAll(hooks: readonly Hook[]): unknown[] {
  const errors: unknown[] = [];
  for (const { run } of hooks) {
    try {
      runOutside(run);
    } catch (error) {
      errors.push(error);
    }
  }
  return errors;
}
