import { FreedError, StmError } from '../errors.js';
import type { InspectOptionsStylized } from '../platform.js';

/** The method that `console.log` calls. */
export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom');

/** Node cannot see a cycle that passes through a method which returns text. */
const beingPrinted = new Set<object>();

/** Gives the text of `render`, or what stands for `subject` in a cycle, too deep down or where it cannot be read. */
export function printGuarded(
  subject: object,
  label: string,
  depth: number | null,
  options: InspectOptionsStylized,
  render: () => string,
): string {
  if (beingPrinted.has(subject)) return options.stylize(`[Circular ${label}]`, 'special');
  if (depth !== null && depth < 0) return options.stylize(`[${label}]`, 'special');
  beingPrinted.add(subject);
  try {
    return render();
  } catch (error) {
    return `${label}(${options.stylize(whyUnreadable(error), 'special')})`;
  } finally {
    beingPrinted.delete(subject);
  }
}

/** Throws `error` unless it is the library's. */
export function whyUnreadable(error: unknown): string {
  if (!(error instanceof StmError)) throw error;
  return error instanceof FreedError ? '<freed>' : '<not readable here>';
}
