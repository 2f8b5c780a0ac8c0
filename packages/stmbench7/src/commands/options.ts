// The options that several commands share, and the parsers of their values.
import { InvalidArgumentError, Option } from 'commander';
import { SIZES } from '../model/sizes.js';
import { POLICIES } from '../operations/memoizer.js';
import { WORKLOADS } from '../operations/mix.js';
import type { Limit } from '../run/settings.js';
import { MIXES, type MixNumber } from '../sweep/plan.js';

const MAX_THREADS = 64;
const MAX_PROCESSES = 16;
const MAX_SEED = 2 ** 48 - 1;
const BARE_WARM_UP_SECONDS = '5';

type Parser<T> = (text: string) => T;

/** Returns a parser of whole numbers in a range. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): Parser<number> {
  const allowed = max === Number.MAX_SAFE_INTEGER ? `from ${min} up` : `from ${min} to ${max}`;
  return (text) => {
    const value = Number(text);
    if (/^-?\d+$/.test(text) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Allowed are whole numbers ${allowed}.`);
  };
}

/** Returns a parser of one of the given words. */
export function oneOf<T extends string>(choices: readonly T[]): Parser<T> {
  return (text) => {
    const choice = choices.find((candidate) => candidate === text);
    if (choice === undefined) throw new InvalidArgumentError(`Allowed choices are ${choices.join(', ')}.`);
    return choice;
  };
}

/** Returns a parser of comma-separated values, which drops repeats. */
export function listOf<T>(parse: Parser<T>): Parser<T[]> {
  return (text) => [...new Set(text.split(',').map((item) => parse(item.trim())))];
}

export const threadCount: Parser<number> = wholeNumber(1, MAX_THREADS);

export const processCount: Parser<number> = wholeNumber(1, MAX_PROCESSES);

export const mixNumber: Parser<MixNumber> = (text) => Number(oneOf(Object.keys(MIXES))(text)) as MixNumber;

function seconds({ zero }: { zero: boolean }): Parser<number> {
  return (text) => {
    const value = Number(text);
    if (/^\d*\.?\d+$/.test(text) && Number.isFinite(value) && (zero || value > 0)) return value;
    throw new InvalidArgumentError(`Allowed are seconds ${zero ? 'from 0 up' : 'above 0'}, such as 10 or 0.5.`);
  };
}

export function threadsOption(fallback: number): Option {
  return new Option('-t, --threads <count>', 'worker threads').argParser(threadCount).default(fallback);
}

/** Returns the options that say what is run and for how long, with the given default times. */
export function commonOptions(defaults: { length: number; warmUp: number }): Option[] {
  return [
    new Option('-l, --length <seconds>', 'how long to measure')
      .argParser(seconds({ zero: false }))
      .default(defaults.length),
    new Option('--ops <count>', 'measure this many operations per thread instead')
      .argParser(wholeNumber(1))
      .conflicts('length'),
    new Option('--warm-up [seconds]', 'run unmeasured first')
      .argParser(seconds({ zero: true }))
      .preset(BARE_WARM_UP_SECONDS)
      .default(defaults.warmUp),
    new Option('-w, --workload <name>', 'reads are 100%, 90%, 60% or 10%').choices(Object.keys(WORKLOADS)).default('r'),
    new Option('--size <name>', 'size of the design').choices(Object.keys(SIZES)).default('medium'),
    new Option('--seed <number>', 'seed of the design; thread i draws from seed + i')
      .argParser(wholeNumber(-MAX_SEED, MAX_SEED))
      .default(3),
    new Option('--policy <name>', 'when a memoized call stays valid').choices(POLICIES).default('version'),
  ];
}

export interface LimitFlags {
  readonly length: number;
  readonly ops?: number;
}

/** Returns the limit that the flags ask for. */
export function limitOf({ length, ops }: LimitFlags): Limit {
  return ops === undefined ? { seconds: length } : { ops };
}
