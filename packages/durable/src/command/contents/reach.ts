import { checkMemory } from '../memory.js';
import { entriesOf, forEachReference, type Thing } from './thing.js';

const CHECK_EVERY = 4096;

/**
 * Yields `start` and all that it leads to, the nearest first, each with the thing that led to it. Freed things are
 * included. The counts of trees, and things in `seen`, are not. What the roots do not reach is garbage, which a later
 * process drops.
 */
export function* reach(start: Thing, seen = new Set<Thing>()): Generator<readonly [thing: Thing, from: Thing]> {
  const found: Thing[] = [];
  let from = start;
  const visit = (reference: Thing): void => {
    const thing = reference.tree?.root ?? reference;
    if (seen.has(thing)) return;
    if (seen.add(thing).size % CHECK_EVERY === 0) checkMemory();
    found.push(thing, from);
  };
  visit(start);
  for (let at = 0; at < found.length; at += 2) {
    yield [found[at], found[at + 1]];
    from = found[at];
    if (from.tree === undefined) forEachReference(from.value, visit);
    else for (const entry of entriesOf(from.tree)) forEachReference(entry, visit);
  }
}
