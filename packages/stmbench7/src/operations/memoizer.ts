import type { MemoStats, TxSortedMap } from 'atom-stm';
// Not by name, so that `--memo off` also runs on a build that has no reductions, to compare engines.
import * as stm from 'atom-stm';

export const MEMO_LEVELS = ['off', 'paper', 'all'] as const;
export const POLICIES = ['version', 'value'] as const;

export type MemoLevel = (typeof MEMO_LEVELS)[number];
export type Policy = (typeof POLICIES)[number];

export interface MemoSettings {
  readonly memo: MemoLevel;
  readonly policy: Policy;
}

type Step<Args extends unknown[], Result> = (...args: Args) => Result;

/** Memoizes those steps of one operation that the settings ask for, and leaves the others as they are. */
export class Memoizer {
  private readonly settings: MemoSettings;
  private readonly memoized: { stats(): MemoStats }[] = [];

  constructor(settings: MemoSettings) {
    this.settings = settings;
  }

  /** Marks a step that the ATOM paper memoizes. */
  paper<Args extends unknown[], Result>(step: Step<Args, Result>): Step<Args, Result> {
    return this.settings.memo === 'off' ? step : this.memoize(step);
  }

  /** Marks a further step that pays. */
  all<Args extends unknown[], Result>(step: Step<Args, Result>): Step<Args, Result> {
    return this.settings.memo === 'all' ? this.memoize(step) : step;
  }

  /** A sum over an index, or a range of its keys, of which a change redoes little. Null unless all is memoized. */
  sumOver<T>(
    index: TxSortedMap<number, T>,
    score: (object: T) => number,
    from?: number,
    to?: number,
  ): Step<[], number> | null {
    if (this.settings.memo !== 'all') return null;
    const total = stm.memoReduce(index, { map: score, combine: (a, b) => a + b, initial: 0 });
    this.memoized.push(total);
    return from === undefined && to === undefined ? total : () => total(from, to);
  }

  /** Returns the statistics of each memoized step. */
  stats(): MemoStats[] {
    return this.memoized.map((step) => step.stats());
  }

  private memoize<Args extends unknown[], Result>(step: Step<Args, Result>): Step<Args, Result> {
    const memoized = stm.memo(step, { policy: this.settings.policy });
    this.memoized.push(memoized);
    return memoized;
  }
}
