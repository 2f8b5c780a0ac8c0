/** A function for the end of an attempt. A rollback hook of a level that was undone is due `'always'`. */
export interface Hook {
  readonly run: () => unknown;
  readonly due: 'beforeCommit' | 'check' | 'commit' | 'rollback' | 'always';
  /** The object that a check is about. Of several checks of one object, only the first runs. */
  readonly subject?: object;
  /** Makes a rollback hook of the library's own run as soon as its level is undone. */
  readonly isPrompt?: true;
}

export function isForRollback({ due }: Hook): boolean {
  return due === 'rollback' || due === 'always';
}

/** What remains of the hooks of a level that was undone. */
export function undone(hooks: readonly Hook[]): Hook[] {
  for (const { run, isPrompt } of hooks) if (isPrompt) run();
  return hooks.filter(isForRollback).map(({ run }) => ({ run, due: 'always' }));
}
