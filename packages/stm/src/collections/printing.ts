import { type InspectOptionsStylized, inspect } from 'node:util';
import { AttachError, FreedError } from '../errors.js';
import type { Structure } from './steps.js';

/** Node finds cycles by identity, and sees only the copies that `contents` makes. */
const beingPrinted = new Set<Structure>();

/** Renders a collection as `console.log` renders the built-in one that `contents` returns, under its own label. */
export function print(
  kind: string,
  structure: Structure,
  contents: () => Map<unknown, unknown> | Set<unknown> | unknown[],
  depth: number | null,
  options: InspectOptionsStylized,
): string {
  const { store, name } = structure.root;
  const label = `${store === null ? '' : 'Shared'}${kind}${name === kind ? '' : `<${name}>`}`;
  if (beingPrinted.has(structure)) return options.stylize(`[Circular ${label}]`, 'special');
  if (depth !== null && depth < 0) return options.stylize(`[${label}]`, 'special');
  beingPrinted.add(structure);
  try {
    const copy = contents();
    const text = inspect(copy, { ...options, depth });
    return Array.isArray(copy) ? `${label}(${copy.length}) ${text}` : label + text.slice(text.indexOf('('));
  } catch (error) {
    if (error instanceof FreedError) return `${label}(${options.stylize('<freed>', 'special')})`;
    if (error instanceof AttachError) return `${label}(${options.stylize('<not readable here>', 'special')})`;
    throw error;
  } finally {
    beingPrinted.delete(structure);
  }
}
