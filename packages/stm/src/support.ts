// Helpers that packages/memo has in common with this package, and that neither run nor record a transaction.

import { VersionedBox } from './box.js';
import { sharedBoxOf } from './objects/construction.js';
import { FREE_PARTS } from './objects/free.js';

// Checking what a user has passed, and saying what is wrong.

export { describeError } from './errors.js';
export { type MethodDecorator, methodDecorator } from './objects/methods.js';
export {
  BOOLEAN,
  COUNT,
  checkFunction,
  checkOptions,
  FUNCTION,
  MILLISECONDS,
  oneOf,
  type Rule,
  show,
} from './options.js';
export { awaitsNeedNode } from './run/async/async-transaction.js';
export { listenTo, SIGNAL, stopListeningTo } from './run/async/signals.js';
export { checkSynchronous } from './run/atomic.js';

// The platform.

export { needStack } from './core/limits/stack.js';
export { Buffer, IS_NODE, inspect, warn } from './platform.js';

// Telling kinds of values apart.

export { prototypeHere } from './codec/realms.js';
export type { SortBound, SortKey } from './collections/sorted/sort-keys.js';
export { isAsyncFunction, isThenable } from './core/nesting.js';
export { isBuiltIn } from './data/contents.js';
export { isCollection, isKeyed, isOrdered, isRecord, isSeq } from './data/immutables.js';

/** Whether `value` is a box, a collection or a shared object, all of whose changes are tracked. */
export function isTransactional(value: object): boolean {
  return value instanceof VersionedBox || FREE_PARTS in value || sharedBoxOf(value) !== undefined;
}

/** A 32-bit number for a shared box, object or collection, the same in every thread and process. */
export function serialOf(value: object): number | undefined {
  const box = sharedBoxOf(value);
  return box?.store?.numberOf(box);
}
