import { BenchmarkError, messageOf } from '../errors.js';
import { type Assembly, BaseAssembly, ComplexAssembly } from '../model/assembly.js';
import type { AtomicPart, Connection } from '../model/atomic-part.js';
import type { Catalog } from '../model/catalog.js';
import type { CompositePart } from '../model/composite-part.js';
import type { DesignObject } from '../model/design-object.js';
import type { IdPool } from '../model/id-pool.js';
import type { IdIndex } from '../model/indexes.js';
import type { Module } from '../model/module.js';
import { FIRST_PERSON, occurrencesIn, THIRD_PERSON, titleFor } from '../model/texts.js';
import { sum } from '../sum.js';

/** Throws a `BenchmarkError` that names the first thing wrong with a design. Call it in a transaction. */
export function checkInvariants(module: Module): void {
  try {
    checkDesign(module);
  } catch (error) {
    // The library's own errors count too: a link to a freed object shows up as one.
    throw new BenchmarkError(`an invariant is broken: ${messageOf(error)}`);
  }
}

function checkDesign({ catalog, rootAssembly, manual }: Module): void {
  const composites = [...catalog.compositeParts.byId.values()];
  const parts = composites.flatMap((composite) => composite.parts);
  const assemblies = withDescendants(rootAssembly);
  const baseAssemblies = assemblies.filter((assembly) => assembly instanceof BaseAssembly);
  const complexAssemblies = assemblies.filter((assembly) => assembly instanceof ComplexAssembly);

  checkIndex('composite part', catalog.compositeParts, composites);
  checkIndex('atomic part', catalog.atomicParts, parts);
  checkIndex('base assembly', catalog.baseAssemblies, baseAssemblies);
  checkIndex('complex assembly', catalog.complexAssemblies, complexAssemblies);
  checkDateIndex(catalog, parts);
  checkDocuments(catalog, composites);

  for (const composite of composites) checkCompositePart(catalog, composite);
  for (const assembly of baseAssemblies) checkBaseAssembly(catalog, assembly);
  for (const assembly of complexAssemblies) checkComplexAssembly(assembly);

  if (rootAssembly.parent || rootAssembly.level !== catalog.size.assemblyLevels) fail('the root is not at the top');
  if (occurrencesIn('I', manual.pages) > 0 && occurrencesIn('i', manual.pages) > 0) fail('the manual mixes I and i');
}

function checkIndex<T extends DesignObject>(kind: string, { byId, ids }: IdIndex<T>, live: readonly T[]): void {
  checkIds(kind, ids, live);
  for (const object of live) {
    if (byId.get(object.id) !== object) fail(`${kind} ${object.id} is not indexed under its id`);
  }
  if (byId.size !== live.length) fail(`the ${kind} index has ${byId.size} entries for ${live.length} objects`);
}

/** Checks that each id ever taken from a pool is either in one live object or back in the pool, once. */
function checkIds(kind: string, pool: IdPool, live: readonly { id: number }[]): void {
  const highest = Math.min(pool.highestTaken, pool.max);
  const seen = new Set<number>();
  for (const id of [...live.map((object) => object.id), ...pool.released]) {
    if (id < 1 || id > highest) fail(`${kind} id ${id} is out of range`);
    if (seen.has(id)) fail(`${kind} id ${id} occurs twice`);
    seen.add(id);
  }
  if (seen.size !== highest) fail(`${highest - seen.size} ${kind} ids are neither in use nor in their pool`);
}

function checkDateIndex({ atomicPartsByDate: index }: Catalog, parts: readonly AtomicPart[]): void {
  for (const part of parts) {
    if (index.byKey.get(index.keyOf(part)) !== part) fail(`atomic part ${part.id} is not indexed under its date`);
  }
  const { size } = index.byKey;
  if (size !== parts.length) fail(`the date index has ${size} entries for ${parts.length} atomic parts`);
}

function checkDocuments({ documentIds, documentsByTitle }: Catalog, composites: readonly CompositePart[]): void {
  const documents = composites.map(({ document }) => document);
  checkIds('document', documentIds, documents);
  for (const composite of composites) {
    const { id, title, text, subject } = composite.document;
    if (subject !== composite || title !== titleFor(composite.id)) fail(`document ${id} is about another part`);
    if (documentsByTitle.get(title) !== composite.document) fail(`document ${id} is not indexed under its title`);
    if (!text.startsWith(FIRST_PERSON) && !text.startsWith(THIRD_PERSON)) fail(`document ${id} begins wrongly`);
  }
  const { size } = documentsByTitle;
  if (size !== documents.length) fail(`the title index has ${size} entries for ${documents.length} documents`);
}

function checkCompositePart(catalog: Catalog, composite: CompositePart): void {
  const { id, parts, users } = composite;
  if (parts.length !== catalog.size.atomicPartsPerComposite) fail(`composite part ${id} has ${parts.length} parts`);

  const reached = new Set(composite.walk());
  for (const part of parts) {
    if (part.owner !== composite) fail(`atomic part ${part.id} does not point to composite part ${id}`);
    if (!reached.has(part)) fail(`atomic part ${part.id} cannot be reached from its root part`);
    checkAtomicPart(catalog, part);
  }
  if (reached.size !== parts.length) fail(`composite part ${id} is connected to parts of another`);

  for (const user of users) {
    if (catalog.baseAssemblies.byId.get(user.id) !== user) fail(`composite part ${id} has a user that was removed`);
    checkLinks(user, composite);
  }
}

function checkAtomicPart({ size }: Catalog, part: AtomicPart): void {
  const { id, x, y, outgoing, incoming } = part;
  if (Math.abs(x - y) !== 1) fail(`atomic part ${id} has x = ${x} and y = ${y}`);
  if (outgoing.length !== size.connectionsPerPart) fail(`atomic part ${id} has ${outgoing.length} connections`);
  const consistent =
    [...outgoing].every((connection) => connection.from === part && isMirrored(connection)) &&
    [...incoming].every((connection) => connection.to === part && isMirrored(connection));
  if (!consistent) fail(`a connection of atomic part ${id} is not mirrored at its other end`);
}

function isMirrored({ from, to, type, length }: Connection): boolean {
  const isCopy = (other: Connection) =>
    other.length === length && other.type === type && other.from === from && other.to === to;
  return countWhere(from.outgoing, isCopy) === countWhere(to.incoming, isCopy);
}

function checkBaseAssembly({ compositeParts }: Catalog, assembly: BaseAssembly): void {
  for (const component of assembly.components) {
    if (compositeParts.byId.get(component.id) !== component) {
      fail(`base assembly ${assembly.id} has a component that was removed`);
    }
    checkLinks(assembly, component);
  }
}

function checkLinks(assembly: BaseAssembly, composite: CompositePart): void {
  const down = countWhere(assembly.components, (component) => component === composite);
  const up = countWhere(composite.users, (user) => user === assembly);
  if (down !== up) fail(`base assembly ${assembly.id} and composite part ${composite.id} disagree on their links`);
}

function checkComplexAssembly(assembly: ComplexAssembly): void {
  const { id, level, children } = assembly;
  if (children.length === 0) fail(`complex assembly ${id} has no children`);
  for (const child of children) {
    if (child.parent !== assembly) fail(`a child of complex assembly ${id} has another parent`);
    if (child.level !== level - 1) fail(`complex assembly ${id} of level ${level} has a child of level ${child.level}`);
  }
}

function withDescendants(assembly: Assembly): Assembly[] {
  return assembly instanceof BaseAssembly ? [assembly] : [assembly, ...assembly.children.flatMap(withDescendants)];
}

function countWhere<T>(items: readonly T[], matches: (item: T) => boolean): number {
  return sum(items, (item) => Number(matches(item)));
}

function fail(problem: string): never {
  throw new Error(problem);
}
