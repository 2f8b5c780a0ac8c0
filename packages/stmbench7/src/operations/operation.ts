import type { ComplexAssembly } from '../model/assembly.js';
import type { Catalog } from '../model/catalog.js';
import type { Manual } from '../model/texts.js';
import type { Random } from '../random.js';
import type { Memoizer } from './memoizer.js';

/** The result of an operation that could not do its job. What it did until then still commits. */
export const FAILED = -1;

export type Category = 'long traversal' | 'short traversal' | 'short operation' | 'structural modification';

/** Runs inside a transaction and returns a count, or `FAILED`. */
export type OperationRun = () => number;

/** What a thread gives an operation to work with. */
export interface Context {
  readonly rootAssembly: ComplexAssembly;
  readonly manual: Manual;
  readonly catalog: Catalog;
  /** A memoized step must not draw from it: such a step takes its draws as arguments. */
  readonly random: Random;
  readonly memoize: Memoizer;
}

/** Makes one thread's body of an operation, and marks the steps that may be memoized. */
export type Prepare = (context: Context) => OperationRun;

export interface Operation {
  readonly id: string;
  readonly category: Category;
  readonly readOnly: boolean;
  readonly prepare: Prepare;
}

type Define = (id: string, prepare: Prepare) => Operation;

/** Returns the means to define the reading and the writing operations of a category. */
export function category(name: Category): { reading: Define; writing: Define } {
  return {
    reading: (id, prepare) => ({ id, category: name, readOnly: true, prepare }),
    writing: (id, prepare) => ({ id, category: name, readOnly: false, prepare }),
  };
}

/** Writes a result as a trace does. */
export function describeResult(result: number): string {
  return result === FAILED ? 'failed' : String(result);
}
