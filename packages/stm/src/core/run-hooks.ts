import { describeError, HookError } from '../errors.js';
import { warn } from '../platform.js';
import { runOutside } from './context.js';
import { type Hook, isForRollback } from './hooks.js';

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
