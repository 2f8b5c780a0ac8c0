import type { SizeName } from '../model/sizes.js';
import type { MemoLevel, Policy } from '../operations/memoizer.js';
import type { Workload } from '../operations/mix.js';
import type { Limit } from '../run/settings.js';

/** The three mixes of the ATOM paper, each with the number of the figure that shows it there. */
export const MIXES = {
  1: {
    figure: 2,
    flags: ['--no-rw-traversals', '--no-sms'],
    description: 'read-only long traversals, no structural modifications',
  },
  2: { figure: 3, flags: ['--no-traversals'], description: 'structural modifications, no long traversals' },
  3: {
    figure: 4,
    flags: ['--no-traversals', '--no-sms'],
    description: 'no long traversals, no structural modifications',
  },
} as const;

export type MixNumber = keyof typeof MIXES;

/** A series of runs: every combination of its lists, `repeats` times. */
export interface Plan {
  readonly mixes: readonly MixNumber[];
  readonly threads: readonly number[];
  readonly memo: readonly MemoLevel[];
  readonly repeats: number;
  readonly limit: Limit;
  readonly warmUp: number;
  readonly workload: Workload;
  readonly size: SizeName;
  readonly seed: number;
  readonly policy: Policy;
}

/** One run of a plan. */
export interface Trial {
  readonly mix: MixNumber;
  readonly threads: number;
  readonly memo: MemoLevel;
  /** Counted from 1. */
  readonly repeat: number;
}

/** Lists a plan's runs. Repeats lie far apart, so that a busy spell on the machine shows as spread and not as a trend. */
export function trialsOf(plan: Plan): Trial[] {
  const repeats = Array.from({ length: plan.repeats }, (_, index) => index + 1);
  return repeats.flatMap((repeat) =>
    plan.mixes.flatMap((mix) =>
      plan.threads.flatMap((threads) => plan.memo.map((memo) => ({ mix, threads, memo, repeat }))),
    ),
  );
}

/** Returns the arguments that make `stmbench7` do one run of a plan. */
export function argumentsOf({ limit, warmUp, workload, size, seed, policy }: Plan, trial: Trial): string[] {
  const values = {
    threads: trial.threads,
    memo: trial.memo,
    ...('ops' in limit ? { ops: limit.ops } : { length: limit.seconds }),
    'warm-up': warmUp,
    workload,
    size,
    seed,
    policy,
  };
  return [...MIXES[trial.mix].flags, ...Object.entries(values).map(([flag, value]) => `--${flag}=${value}`)];
}
