import { type Assembly, type BaseAssembly, ComplexAssembly } from '../model/assembly.js';
import type { AtomicPart } from '../model/atomic-part.js';
import type { CompositePart } from '../model/composite-part.js';
import { titleFor } from '../model/texts.js';
import { sum } from '../sum.js';
import {
  type Action,
  repeat,
  searchDocument,
  swap,
  toggleDocument,
  touch,
  visit,
  visitParts,
  walk,
} from './actions.js';
import { type Context, category, FAILED, type Operation, type OperationRun } from './operation.js';

const { reading, writing } = category('short traversal');

/** The operations that follow one path through the design, or one small index. */
export const SHORT_TRAVERSALS: readonly Operation[] = [
  reading('ST1', (context) => {
    const { random, memoize } = context;
    const readPart = memoize.paper(({ parts }: CompositePart, position: number) => coordinateSum(parts[position]));
    return downRandomPath(context, (component) => readPart(component, random.int(component.parts.length)));
  }),

  reading('ST2', (context) => downRandomPath(context, context.memoize.all(searchDocument))),

  reading('ST3', (context) => fromRandomPart(context, context.memoize.all(climbing(visit)))),

  reading('ST4', ({ catalog, random, memoize }) => {
    const visitUsers = memoize.all((id: number) => {
      const document = catalog.documentsByTitle.get(titleFor(id));
      return document ? sum(document.subject.users, visit) : 0;
    });
    return () => repeat(100, () => visitUsers(catalog.compositeParts.ids.draw(random)));
  }),

  reading('ST5', ({ catalog: { baseAssemblies }, memoize }) => {
    const countOutdated = (assembly: BaseAssembly): number => Number(assembly.isOutdated());
    return memoize.sumOver(baseAssemblies.byId, countOutdated) ?? (() => baseAssemblies.sum(countOutdated));
  }),

  writing('ST6', (context) =>
    downRandomPath(context, ({ parts }) => {
      const part = parts[context.random.int(parts.length)];
      part.swap();
      return coordinateSum(part);
    }),
  ),

  writing('ST7', (context) => downRandomPath(context, toggleDocument)),

  writing('ST8', (context) => fromRandomPart(context, climbing(touch))),

  reading('ST9', (context) => downRandomPath(context, context.memoize.all(visitParts))),

  writing('ST10', (context) => {
    const partsOf = context.memoize.all(walk);
    return downRandomPath(context, (component) => sum(partsOf(component), swap));
  }),
];

function coordinateSum(part: AtomicPart): number {
  return part.x + part.y;
}

/** Descends through random children and acts on a random component. Fails at an assembly that has none. */
function downRandomPath({ rootAssembly, random }: Context, action: Action<CompositePart>): OperationRun {
  return () => {
    let assembly: Assembly | undefined = rootAssembly;
    while (assembly instanceof ComplexAssembly) assembly = random.pick<Assembly>(assembly.children);
    const component = assembly && random.pick(assembly.components);
    return component ? action(component) : FAILED;
  };
}

/** Acts on the composite part of a random atomic part. Fails if that part does not exist. */
function fromRandomPart({ catalog, random }: Context, action: Action<CompositePart>): OperationRun {
  return () => {
    const part = catalog.atomicParts.draw(random);
    return part ? action(part.owner) : FAILED;
  };
}

/** Returns the action that climbs from each user of a composite part to the root, acting on each assembly once. */
function climbing(action: Action<Assembly>): Action<CompositePart> {
  return ({ users }) => {
    const reached = new Set<Assembly>();
    const climb = (assembly: Assembly | undefined): number => {
      if (!assembly || reached.has(assembly)) return 0;
      reached.add(assembly);
      return action(assembly) + climb(assembly.parent);
    };
    return sum(users, climb);
  };
}
