// Running one method of a collection atomically. A step is the function behind a method. It takes its arguments one by one,
// so that a call within a transaction makes no closure. The slow paths are functions of their own because V8 allocates
// captured variables on entry, whichever branch is taken.

import { changeUnseen } from '../core/commit.js';
import { active, current } from '../core/context.js';
import { needStack } from '../core/limits/stack.js';
import { change, query } from '../run/atomic.js';
import type { StoreAndName } from './nodes.js';

/** The nodes of one collection. */
export interface Structure {
  readonly root: StoreAndName;
}

type Step<S, A, B, R> = (structure: S, a: A, b: B) => R;

/** The thread-local collection whose constructor is adding its first items. */
let unseen: Structure | null = null;

/** Runs `fill`, whose writes to `structure` become its first state: one that every snapshot sees, and nothing undoes. */
export function fillUnseen(structure: Structure, fill: () => void): void {
  const outer = unseen;
  unseen = structure;
  try {
    fill();
  } finally {
    unseen = outer;
  }
}

/** Runs a step that only reads, on one snapshot. */
export function reading<S extends Structure, A, B, R>(step: Step<S, A, B, R>, structure: S, a?: A, b?: B): R {
  // Nothing can commit to thread-local boxes while synchronous code runs.
  if (active !== null || structure.root.store === null || current() !== null) return step(structure, a as A, b as B);
  return within(query, step, structure, a as A, b as B);
}

/** Runs a step that writes. It must make every check before its first write, because it gets no level of its own. */
export function writing<S extends Structure, A, B, R>(step: Step<S, A, B, R>, structure: S, a?: A, b?: B): R {
  if (structure === unseen) return within(changeUnseen, step, structure, a as A, b as B);
  if (active === null) return within(change, step, structure, a as A, b as B);
  needStack();
  return step(structure, a as A, b as B);
}

/** Runs a step that may throw after it has written, in a level that undoes it. */
export function nested<S, A, B, R>(step: Step<S, A, B, R>, structure: S, a?: A, b?: B): R {
  return within(change, step, structure, a as A, b as B);
}

function within<S, A, B, R>(run: (body: () => void) => void, step: Step<S, A, B, R>, structure: S, a: A, b: B): R {
  // The result goes around the transaction, which would take a promise that a collection holds for an async body.
  let result: R | undefined;
  run(() => {
    result = step(structure, a, b);
  });
  return result as R;
}
