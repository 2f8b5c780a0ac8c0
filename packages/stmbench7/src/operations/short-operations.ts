import type { Assembly } from '../model/assembly.js';
import type { AtomicPart } from '../model/atomic-part.js';
import type { CompositePart } from '../model/composite-part.js';
import type { IdIndex } from '../model/indexes.js';
import { occurrencesIn } from '../model/texts.js';
import type { Random } from '../random.js';
import { sum } from '../sum.js';
import { type Action, repeat, swap, touch, touchIn, visit, visitPart } from './actions.js';
import { type Context, category, FAILED, type Operation, type OperationRun } from './operation.js';

const { reading, writing } = category('short operation');

const LAST_DECADE = 1990;
const LAST_CENTURY = 1900;
const END_DATE = 1999;

/** The operations that reach a few objects through an index, or work on the manual. */
export const SHORT_OPERATIONS: readonly Operation[] = [
  reading('OP1', (context) => onTenParts(context, visitPart)),

  reading('OP2', ({ catalog, memoize }) =>
    memoize.paper(() => catalog.atomicPartsByDate.sum(LAST_DECADE, END_DATE, visitPart)),
  ),

  reading(
    'OP3',
    ({ catalog: { atomicPartsByDate: index }, memoize }) =>
      memoize.sumOver(index.byKey, visitPart, index.firstKeyOf(LAST_CENTURY), index.firstKeyOf(END_DATE)) ??
      (() => index.sum(LAST_CENTURY, END_DATE, visitPart)),
  ),

  reading('OP4', ({ manual, memoize }) => {
    const search = memoize.all((pages: readonly string[]) => occurrencesIn('I', pages));
    return memoize.paper(() => search(manual.pages));
  }),

  reading('OP5', ({ manual }) => {
    return () => Number(manual.firstCharacter === manual.lastCharacter);
  }),

  reading('OP6', ({ catalog, random }) => onSiblings(catalog.complexAssemblies, random, visit)),
  reading('OP7', ({ catalog, random }) => onSiblings(catalog.baseAssemblies, random, visit)),
  reading('OP8', (context) => onComponents(context, visit)),

  writing('OP9', (context) => onTenParts(context, swap)),

  writing('OP10', ({ catalog }) => {
    return () => catalog.atomicPartsByDate.sum(LAST_DECADE, END_DATE, swap);
  }),

  writing('OP11', ({ manual, memoize }) => {
    // With the text as its argument the step reads no box, so its own write does not make it stale.
    const storeToggled = memoize.all((pages: readonly string[]) => manual.storeToggled(pages));
    return () => storeToggled(manual.pages);
  }),

  writing('OP12', ({ catalog, random }) => onSiblings(catalog.complexAssemblies, random, touch)),
  writing('OP13', ({ catalog, random }) => onSiblings(catalog.baseAssemblies, random, touch)),
  writing('OP14', (context) => onComponents(context, touch)),
  writing('OP15', (context) => onTenParts(context, touchIn(context.catalog))),
];

/** Draws ten atomic parts and acts on those that exist. */
function onTenParts({ catalog, random }: Context, action: Action<AtomicPart>): OperationRun {
  return () =>
    repeat(10, () => {
      const part = catalog.atomicParts.draw(random);
      return part ? action(part) : 0;
    });
}

/** Acts on a random assembly and its siblings. Fails if it does not exist. */
function onSiblings<T extends Assembly>(
  assemblies: IdIndex<T>,
  random: Random,
  action: Action<Assembly>,
): OperationRun {
  return () => {
    const assembly = assemblies.draw(random);
    if (!assembly) return FAILED;
    return assembly.parent ? sum(assembly.parent.children, action) : action(assembly);
  };
}

/** Acts on the components of a random base assembly. Fails if it does not exist. */
function onComponents({ catalog, random }: Context, action: Action<CompositePart>): OperationRun {
  return () => catalog.baseAssemblies.draw(random)?.sumComponents(action) ?? FAILED;
}
