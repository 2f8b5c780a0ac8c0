import { OptionError, UsageError } from './errors.js';
import { inspect } from './platform.js';

/** What one option accepts, as a test and in words. */
export interface Rule {
  readonly allows: (value: unknown) => boolean;
  readonly expected: string;
}

export const BOOLEAN: Rule = { allows: (value) => typeof value === 'boolean', expected: 'true or false' };
export const STRING: Rule = { allows: (value) => typeof value === 'string', expected: 'a string' };
export const FUNCTION: Rule = { allows: (value) => typeof value === 'function', expected: 'a function' };

export const MILLISECONDS: Rule = {
  allows: (value) => typeof value === 'number' && value >= 0,
  expected: 'a number of milliseconds, 0 or more',
};

export const COUNT: Rule = {
  allows: (value) => value === Number.POSITIVE_INFINITY || (Number.isInteger(value) && (value as number) >= 1),
  expected: 'a whole number, 1 or more',
};

export function oneOf(...choices: readonly string[]): Rule {
  return {
    allows: (value) => choices.includes(value as string),
    expected: choices.map((choice) => `'${choice}'`).join(' or '),
  };
}

/** Throws unless every option is known to `owner` and is allowed or `undefined`. */
export function checkOptions(owner: string, options: unknown, rules: Readonly<Record<string, Rule>>): void {
  if (options === undefined) return;
  if (typeof options !== 'object' || options === null) {
    throw new OptionError(`The options of ${owner} must be an object, not ${show(options)}.`);
  }
  for (const name in options) {
    const value = (options as Record<string, unknown>)[name];
    const rule: Rule | undefined = rules[name];
    if (rule?.allows === undefined) {
      throw new OptionError(`${owner} has no option '${name}'. It takes: ${Object.keys(rules).join(', ')}.`);
    }
    if (value !== undefined && !rule.allows(value)) {
      throw new OptionError(`The option '${name}' of ${owner} must be ${rule.expected}, not ${show(value)}.`);
    }
  }
}

/** Throws unless `value` is a function. */
export function checkFunction(owner: string, value: unknown): void {
  if (typeof value !== 'function') throw new UsageError(`${owner} takes a function, not ${show(value)}.`);
}

/** A short rendering of a value, for an error message. */
export function show(value: unknown): string {
  return inspect(value, { depth: 1, maxArrayLength: 5, maxStringLength: 40, breakLength: Number.POSITIVE_INFINITY });
}
