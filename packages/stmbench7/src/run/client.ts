import { atomic } from 'atom-stm';
import type { Module } from '../model/module.js';
import { Memoizer } from '../operations/memoizer.js';
import { Mix, OPERATIONS } from '../operations/mix.js';
import { Random } from '../random.js';
import type { Settings } from './settings.js';

/** One finished operation. */
export interface Outcome {
  /** Its position in `OPERATIONS`. */
  readonly operation: number;
  readonly result: number;
  /** How many times it had to run again. */
  readonly conflicts: number;
}

/** One thread's stream of operations, which depends on nothing but its seed and the states it meets. */
export class Client {
  /** One for each of `OPERATIONS`. */
  readonly memoizers: readonly Memoizer[];
  private readonly transactions: readonly (() => number)[];
  private readonly random: Random;
  private readonly mix: Mix;
  private attempts = 0;

  constructor({ rootAssembly, manual, catalog }: Module, settings: Settings, thread: number) {
    const random = new Random(settings.seed + thread);
    this.random = random;
    this.mix = new Mix(settings);
    this.memoizers = OPERATIONS.map(() => new Memoizer(settings));
    this.transactions = OPERATIONS.map(({ prepare, readOnly }, position) => {
      const body = prepare({ rootAssembly, manual, catalog, random, memoize: this.memoizers[position] });
      const options = { readOnly };
      const attempt = () => {
        this.attempts++;
        random.rewind();
        return body();
      };
      return () => atomic(attempt, options);
    });
  }

  /** Chooses the next operation and runs it as one transaction. */
  runNext(): Outcome {
    const operation = this.mix.choose(this.random);
    this.random.mark();
    this.attempts = 0;
    const result = this.transactions[operation]();
    return { operation, result, conflicts: this.attempts - 1 };
  }
}
