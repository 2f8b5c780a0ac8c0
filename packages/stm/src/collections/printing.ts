import { CONTENTS } from '../data/contents.js';
import { printGuarded } from '../data/printing.js';
import { type InspectOptionsStylized, inspect } from '../platform.js';
import type { Structure } from './steps.js';

/** Renders a collection as `console.log` renders the built-in one that it stands for, under its own label. */
export function print(
  kind: string,
  collection: { [CONTENTS](): object },
  { root: { store, name } }: Structure,
  depth: number | null,
  options: InspectOptionsStylized,
): string {
  const label = `${store === null ? '' : 'Shared'}${kind}${name === kind ? '' : `<${name}>`}`;
  return printGuarded(collection, label, depth, options, () => {
    const copy = collection[CONTENTS]();
    const text = inspect(copy, { ...options, depth });
    return Array.isArray(copy) ? `${label}(${copy.length}) ${text}` : label + text.slice(text.indexOf('('));
  });
}
