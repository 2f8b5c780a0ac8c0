// The order of the draws in this file decides every result, and is the original benchmark's.
// A builder that runs out of ids returns `undefined` and does not throw, since what it did by then has to commit.
import { SharedHeap } from 'atom-stm';
import type { Random } from '../random.js';
import { type Assembly, BaseAssembly, ComplexAssembly } from './assembly.js';
import type { AtomicPartPlan } from './atomic-part.js';
import type { Catalog } from './catalog.js';
import { CompositePart, type CompositePartPlan, type ConnectionPlan } from './composite-part.js';
import type { IdPool } from './id-pool.js';
import { Module } from './module.js';
import { removeAssembly } from './removing.js';
import { CHILDREN_PER_ASSEMBLY, COMPONENTS_PER_ASSEMBLY, type Size } from './sizes.js';
import { Manual } from './texts.js';

const MODULE_ID = 1;

const drawType = (random: Random) => random.int(10);
const drawDate = (random: Random) => 1000 + random.int(1000);

/** One composite part in ten is later than every assembly, and the others are earlier. */
const drawCompositeDate = (random: Random) => (random.int(100) < 10 ? 2000 : 0) + random.int(1000);

/** Builds the module and its assembly tree on a catalog that holds the composite parts and nothing else. */
export function buildModule(catalog: Catalog, random: Random): Module {
  const { size } = catalog;
  const heap = SharedHeap.of(catalog);
  const manual = heap.new(Manual, MODULE_ID, size.manualLength);
  const label = { id: MODULE_ID, type: drawType(random), buildDate: drawDate(random) };
  const rootAssembly = certain(buildComplexAssembly(catalog, random, undefined));

  for (const assembly of catalog.baseAssemblies.byId.values()) {
    for (let i = 0; i < COMPONENTS_PER_ASSEMBLY; i++) {
      assembly.link(certain(catalog.compositeParts.byId.get(random.int(size.compositeParts) + 1)));
    }
  }
  return heap.new(Module, label, manual, rootAssembly, catalog);
}

/** Builds and indexes a composite part that nothing uses yet. */
export function buildCompositePart(catalog: Catalog, random: Random): CompositePart | undefined {
  const id = catalog.compositeParts.ids.take();
  if (id === undefined) return undefined;

  const composite = SharedHeap.of(catalog).new(CompositePart, planCompositePart(id, catalog, random));
  catalog.compositeParts.add(composite);
  catalog.documentsByTitle.set(composite.document.title, composite.document);
  for (const part of composite.parts) {
    catalog.atomicParts.add(part);
    catalog.atomicPartsByDate.add(part);
  }
  return composite;
}

/** Builds an assembly, with a full tree below it, as the last child of `parent`. */
export function buildChild(catalog: Catalog, random: Random, parent: ComplexAssembly): Assembly | undefined {
  const build = parent.level === 2 ? buildBaseAssembly : buildComplexAssembly;
  const child = build(catalog, random, parent);
  if (child) parent.adopt(child);
  return child;
}

function buildBaseAssembly(catalog: Catalog, random: Random, parent: ComplexAssembly): BaseAssembly | undefined {
  const buildDate = drawDate(random);
  const id = catalog.baseAssemblies.ids.take();
  if (id === undefined) return undefined;

  const assembly = SharedHeap.of(catalog).new(BaseAssembly, { id, buildDate, type: drawType(random) }, parent);
  catalog.baseAssemblies.add(assembly);
  return assembly;
}

function buildComplexAssembly(
  catalog: Catalog,
  random: Random,
  parent: ComplexAssembly | undefined,
): ComplexAssembly | undefined {
  const id = catalog.complexAssemblies.ids.take();
  if (id === undefined) return undefined;

  const heap = SharedHeap.of(catalog);
  const label = { id, buildDate: drawDate(random), type: drawType(random) };
  const assembly = heap.new(ComplexAssembly, label, parent, parent ? parent.level - 1 : catalog.size.assemblyLevels);
  for (let i = 0; i < CHILDREN_PER_ASSEMBLY; i++) {
    if (buildChild(catalog, random, assembly)) continue;
    for (const child of assembly.children) removeAssembly(catalog, child);
    catalog.complexAssemblies.ids.release(id);
    heap.free(assembly);
    return undefined;
  }
  catalog.complexAssemblies.add(assembly);
  return assembly;
}

function planCompositePart(id: number, catalog: Catalog, random: Random): CompositePartPlan {
  const { size } = catalog;
  return {
    id,
    type: drawType(random),
    buildDate: drawCompositeDate(random),
    documentId: certain(catalog.documentIds.take()),
    documentLength: size.documentLength,
    parts: Array.from({ length: size.atomicPartsPerComposite }, () => planAtomicPart(catalog.atomicParts.ids, random)),
    connections: planConnections(size, random),
  };
}

function planAtomicPart(ids: IdPool, random: Random): AtomicPartPlan {
  const id = certain(ids.take());
  const type = drawType(random);
  const buildDate = drawDate(random);
  const x = random.int(100_000);
  return { id, type, buildDate, x, y: x + 1 };
}

/** Plans a ring, which makes every part reachable, and then random connections. */
function planConnections(
  { atomicPartsPerComposite: parts, connectionsPerPart }: Size,
  random: Random,
): ConnectionPlan[] {
  const connections: ConnectionPlan[] = [];
  const connect = (from: number, to: number) =>
    connections.push({ from, to, type: drawType(random), length: random.int(100_000) + 1 });

  for (let from = 0; from < parts; from++) connect(from, (from + 1) % parts);
  for (let from = 0; from < parts; from++) {
    for (let made = 1; made < connectionsPerPart; made++) connect(from, random.int(parts));
  }
  return connections;
}

/** Unwraps what the id limits guarantee: room for the first design, and for all that a composite part contains. */
function certain<T>(value: T | undefined): T {
  if (value === undefined) throw new Error('The id pools disagree with the size of the design.');
  return value;
}
