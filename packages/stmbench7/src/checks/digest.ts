import type { DesignObject } from '../model/design-object.js';
import type { IdIndex } from '../model/indexes.js';
import type { Module } from '../model/module.js';

/** Hashes what the operations can change in a design, to a number below 2 ** 32. Call it in a transaction. */
export function digest({ catalog, manual }: Module): number {
  let hash = 0;
  const absorb = (value: number) => {
    hash = (hash * 31 + value) % 2 ** 32;
  };
  const absorbAll = <T extends DesignObject>(index: IdIndex<T>, details: (object: T) => number[]) =>
    index.byId.forEach((object) => {
      for (const value of [object.id, object.buildDate, ...details(object)]) absorb(value);
    });

  absorbAll(catalog.atomicParts, ({ x, y }) => [x, y]);
  absorbAll(catalog.compositeParts, ({ document }) => [document.text.length]);
  absorbAll(catalog.baseAssemblies, ({ components }) => components.map(({ id }) => id));
  absorbAll(catalog.complexAssemblies, ({ children }) => children.map(({ id }) => id));
  absorb(manual.firstCharacter.charCodeAt(0));
  return hash;
}
