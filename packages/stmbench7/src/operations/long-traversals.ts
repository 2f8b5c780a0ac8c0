import { type Assembly, BaseAssembly, type ComplexAssembly } from '../model/assembly.js';
import type { AtomicPart } from '../model/atomic-part.js';
import type { Catalog } from '../model/catalog.js';
import type { CompositePart } from '../model/composite-part.js';
import { sum } from '../sum.js';
import {
  type Action,
  repeat,
  searchDocument,
  swap,
  toggleDocument,
  touchIn,
  visitPart,
  visitParts,
  walk,
} from './actions.js';
import { type Context, category, type Operation, type OperationRun } from './operation.js';

const { reading, writing } = category('long traversal');

/** The operations that go over the whole design. */
export const LONG_TRAVERSALS: readonly Operation[] = [
  reading('T1', (context) => context.memoize.paper(overComponents(context, context.memoize.all(visitParts)))),

  updatingParts('T2a', () => ifRootPart(swap)),
  updatingParts('T2b', () => swap),
  updatingParts('T2c', () => fourTimes(swap)),
  updatingParts('T3a', (catalog) => ifRootPart(touchIn(catalog))),
  updatingParts('T3b', touchIn),
  updatingParts('T3c', (catalog) => fourTimes(touchIn(catalog))),

  reading('T4', (context) => overComponents(context, context.memoize.all(searchDocument))),

  writing('T5', ({ rootAssembly }) => {
    return () => rootAssembly.sumComponents(toggleDocument);
  }),

  reading('T6', (context) => overComponents(context, ({ rootPart }) => rootPart.visit())),

  reading('Q6', ({ rootAssembly, memoize }) => memoize.all(() => countOutdated(rootAssembly))),

  reading(
    'Q7',
    ({ catalog: { atomicParts }, memoize }) =>
      memoize.sumOver(atomicParts.byId, visitPart) ?? memoize.paper(() => atomicParts.sum(visitPart)),
  ),
];

/** Adds up `score` over every component. Each complex assembly is a step, so that one change redoes few of them. */
function overComponents({ rootAssembly, memoize }: Context, score: Action<CompositePart>): OperationRun {
  const below: Action<ComplexAssembly> = memoize.all(({ children }) =>
    sum(children, (child) => (child instanceof BaseAssembly ? child.sumComponents(score) : below(child))),
  );
  return () => below(rootAssembly);
}

/** Defines a walk of every component that acts on each part reached. */
function updatingParts(id: string, actionFor: (catalog: Catalog) => Action<AtomicPart>): Operation {
  return writing(id, ({ rootAssembly, catalog, memoize }) => {
    const partsOf = memoize.all(walk);
    const action = actionFor(catalog);
    return () => rootAssembly.sumComponents((component) => sum(partsOf(component), action));
  });
}

function ifRootPart(action: Action<AtomicPart>): Action<AtomicPart> {
  return (part) => (part === part.owner.rootPart ? action(part) : 0);
}

function fourTimes(action: Action<AtomicPart>): Action<AtomicPart> {
  return (part) => repeat(4, () => action(part));
}

/** Counts the outdated base assemblies of a tree, and the complex assemblies above them. */
function countOutdated(assembly: Assembly): number {
  if (assembly instanceof BaseAssembly) return Number(assembly.isOutdated());
  const below = sum(assembly.children, countOutdated);
  return below === 0 ? 0 : below + 1;
}
