import { type MemoStats, memo } from 'atom-stm';
import { sum } from '../sum.js';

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

  /** Marks a sum over a range. Each span of `width` is a step of its own, so that one change redoes one span. */
  inSpans(from: number, to: number, width: number, sumOver: Step<[number, number], number>): Step<[], number> {
    if (this.settings.memo !== 'all') return () => sumOver(from, to);
    const starts = Array.from({ length: Math.ceil((to - from) / width) }, (_, span) => from + span * width);
    const sumOverSpan = this.memoize((start: number) => sumOver(start, Math.min(start + width, to)));
    return this.memoize(() => sum(starts, sumOverSpan));
  }

  /** Returns the statistics of each memoized step. */
  stats(): MemoStats[] {
    return this.memoized.map((step) => step.stats());
  }

  private memoize<Args extends unknown[], Result>(step: Step<Args, Result>): Step<Args, Result> {
    const memoized = memo(step, { policy: this.settings.policy });
    this.memoized.push(memoized);
    return memoized;
  }
}
