// What operations do to the objects they reach. Each action returns what it adds to the operation's result.
import type { AtomicPart } from '../model/atomic-part.js';
import type { Catalog } from '../model/catalog.js';
import type { CompositePart } from '../model/composite-part.js';
import type { DesignObject } from '../model/design-object.js';
import { occurrences } from '../model/texts.js';
import { sum } from '../sum.js';

export type Action<T> = (object: T) => number;

export const visit: Action<DesignObject> = (object) => object.visit();

/** Parts are nearly all of the visits, and a call that only ever meets one class is several times faster in V8. */
export const visitPart: Action<AtomicPart> = (part) => part.visit();

export const swap: Action<AtomicPart> = (part) => {
  part.swap();
  return 1;
};

/** Touches an assembly or a composite part, whose dates are in no index. */
export const touch: Action<DesignObject> = (object) => {
  object.touch();
  return 1;
};

/** Returns the action that touches an atomic part and keeps the date index in step. */
export function touchIn({ atomicPartsByDate }: Catalog): Action<AtomicPart> {
  return (part) => {
    atomicPartsByDate.touch(part);
    return 1;
  };
}

export const toggleDocument: Action<CompositePart> = ({ document }) => {
  document.toggle();
  return 1;
};

export const searchDocument: Action<CompositePart> = ({ document }) => occurrences('I', document.text);

export const walk = (composite: CompositePart): readonly AtomicPart[] => composite.walk();

export const visitParts: Action<CompositePart> = (composite) => sum(composite.walk(), visitPart);

/** Adds up the results of doing something `times` times. */
export function repeat(times: number, act: () => number): number {
  let total = 0;
  for (let i = 0; i < times; i++) total += act();
  return total;
}
