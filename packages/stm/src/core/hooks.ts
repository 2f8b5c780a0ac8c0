import { describeError, HookError } from '../errors.js';
import { outside } from './context.js';

/** A side effect for after an attempt. A rollback hook of a level that was undone is due `'always'`. */
export interface Hook {
  readonly run: () => void;
  readonly due: 'commit' | 'rollback' | 'always';
}

/** Settles the hooks from index `start` on, whose level was undone. */
export function undoHooks(hooks: Hook[], start: number): void {
  if (hooks.length === start) return;
  for (const { run, due } of hooks.splice(start)) if (due !== 'commit') hooks.push({ run, due: 'always' });
}

/** Runs the hooks of a committed attempt, then throws what they threw. */
export function runCommitHooks(hooks: readonly Hook[], result: unknown): void {
  const errors = runAllBut('rollback', hooks);
  if (errors.length > 0) throw new HookError(errors, result);
}

/** Runs the hooks of an undone attempt. Their errors become warnings, since the body's own must pass unchanged. */
export function runRollbackHooks(hooks: readonly Hook[]): void {
  for (const cause of runAllBut('commit', hooks)) {
    const warning = new Error(`An afterRollback hook threw: ${describeError(cause)}`, { cause });
    warning.name = 'HookWarning';
    process.emitWarning(warning);
  }
}

function runAllBut(skipped: Hook['due'], hooks: readonly Hook[]): unknown[] {
  const errors: unknown[] = [];
  for (const { run, due } of hooks) {
    try {
      if (due !== skipped) outside(run);
    } catch (error) {
      errors.push(error);
    }
  }
  return errors;
}
