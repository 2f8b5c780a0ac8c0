import type { Assembly } from '../model/assembly.js';
import { buildChild, buildCompositePart } from '../model/building.js';
import type { Catalog } from '../model/catalog.js';
import { removeAssembly, removeCompositePart } from '../model/removing.js';
import type { Random } from '../random.js';
import { category, FAILED, type Operation } from './operation.js';

const { writing } = category('structural modification');

/** The operations that add and remove objects and links. */
export const STRUCTURAL_MODIFICATIONS: readonly Operation[] = [
  modification('SM1', 0, (catalog, random) => buildCompositePart(catalog, random) !== undefined),

  modification('SM2', 0, (catalog, random) => {
    const composite = catalog.compositeParts.draw(random);
    if (!composite) return false;
    removeCompositePart(catalog, composite);
    return true;
  }),

  modification('SM3', 0, (catalog, random) => {
    const assembly = catalog.baseAssemblies.draw(random);
    const composite = catalog.compositeParts.draw(random);
    if (!assembly || !composite) return false;
    assembly.link(composite);
    return true;
  }),

  modification('SM4', 0, (catalog, random) => {
    const assembly = catalog.baseAssemblies.draw(random);
    const component = assembly && random.pick(assembly.components);
    if (!component) return false;
    assembly.unlink(component);
    return true;
  }),

  modification('SM5', 0, (catalog, random) => {
    const sibling = catalog.baseAssemblies.draw(random);
    return sibling !== undefined && buildChild(catalog, random, sibling.parent) !== undefined;
  }),

  modification('SM6', 1, (catalog, random) => prune(catalog, catalog.baseAssemblies.draw(random))),

  modification('SM7', 1, (catalog, random) => {
    const parent = catalog.complexAssemblies.draw(random);
    return parent !== undefined && buildChild(catalog, random, parent) !== undefined;
  }),

  modification('SM8', 1, (catalog, random) => prune(catalog, catalog.complexAssemblies.draw(random))),
];

/** Defines an operation that gives the original's fixed `result` whenever `modify` succeeds. */
function modification(id: string, result: number, modify: (catalog: Catalog, random: Random) => boolean): Operation {
  return writing(id, ({ catalog, random }) => {
    return () => (modify(catalog, random) ? result : FAILED);
  });
}

/** Removes an assembly, unless it is missing, the root or an only child. */
function prune(catalog: Catalog, assembly: Assembly | undefined): boolean {
  if (!assembly?.parent || assembly.parent.children.length === 1) return false;
  removeAssembly(catalog, assembly);
  return true;
}
