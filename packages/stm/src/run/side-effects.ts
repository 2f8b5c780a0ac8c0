// The hooks that a user can add to a transaction.

import { currentForWrite } from '../core/context.js';
import { checkFunction } from '../options.js';
import { atomic } from './atomic.js';

/**
 * Runs `hook` in the transaction after the outermost body, unless it was added in a nested transaction that is undone.
 * Outside a transaction, runs it in one of its own.
 */
export function beforeCommit(hook: () => unknown): void {
  checkFunction('beforeCommit()', hook);
  const transaction = currentForWrite();
  if (transaction === null) atomic(hook);
  else transaction.hooks.push({ run: hook, due: 'beforeCommit' });
}

/**
 * Runs `hook` once the outermost transaction has committed, unless it was added in a nested transaction that is undone.
 * Outside a transaction, runs it now.
 */
export function afterCommit(hook: () => void): void {
  checkFunction('afterCommit()', hook);
  const transaction = currentForWrite();
  if (transaction === null) hook();
  else transaction.hooks.push({ run: hook, due: 'commit' });
}

/**
 * Runs `hook` at the end of the attempt if the transaction that added it, nested or not, was undone.
 * Outside a transaction, does nothing.
 */
export function afterRollback(hook: () => void): void {
  checkFunction('afterRollback()', hook);
  currentForWrite()?.hooks.push({ run: hook, due: 'rollback' });
}
