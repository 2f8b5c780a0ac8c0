// What the roots, objects and collections must look like, as docs/format.md gives it.
import { BoxKind, typeOfTreeKey } from '@atom-stm/stm/replication';
import { type Format, ROOTS_ID } from '../../format/codes.js';
import { malformed } from '../errors.js';
import { showName } from '../terminal/escapes.js';
import { isRecord, KIND_NAMES, type Pair, type StoredObject, Thing } from './thing.js';

export const RESERVED_CLASS = 'atom-stm.';
/** The boxed field that holds the fields which an object was made without. */
export const ADDED = '#added';
/** The added field that lists the tables in which an object is a row. */
export const TABLE_LINKS = '#tables';

const COUNTED = { root: BoxKind.SelfValidated, count: BoxKind.SelfValidated };
const COLLECTIONS = new Map<string, Readonly<Record<string, BoxKind>>>([
  ['atom-stm.TxMap', COUNTED],
  ['atom-stm.TxSet', COUNTED],
  ['atom-stm.TxSortedMap', COUNTED],
  ['atom-stm.TxArray', { root: BoxKind.SelfValidated, start: BoxKind.Node, end: BoxKind.Node }],
  ['atom-stm.TxQueue', { root: BoxKind.Node, back: BoxKind.Node }],
]);
const SORTABLE = ['number', 'string', 'bigint'];

export function rootsIn({ value, kind }: Thing): (readonly [name: string, box: Thing])[] {
  const isRoot = (root: unknown): boolean =>
    Array.isArray(root) && typeof root[0] === 'string' && isThing(root[1], BoxKind.Value);
  if (kind === BoxKind.Value && Array.isArray(value) && Array.from(value).every(isRoot)) return value;
  return malformed('the roots are not a list of names and boxes');
}

/** The boxes of a collection by their roles, or `undefined` for another object. */
export function nodesOf({ className, constants }: StoredObject): Record<string, Thing> | undefined {
  const layout = COLLECTIONS.get(className);
  if (layout === undefined) return undefined;
  const nodes = constants.find(([name]) => name === 'nodes')?.[1];
  const found: Record<string, Thing> = {};
  for (const [role, kind] of Object.entries(layout)) {
    const node = isRecord(nodes) ? nodes[role] : undefined;
    found[role] = isThing(node, kind) ? node : malformed(`the ${role} of an ${className} is no ${KIND_NAMES[kind]}`);
  }
  return found;
}

/** The things without which `thing` cannot be used. None of them may be freed before it. */
export function partsOf(thing: Thing): Thing[] {
  if (thing.id === ROOTS_ID) return rootsIn(thing).map(([, box]) => box);
  if (thing.kind === BoxKind.Node && typeof thing.value !== 'number' && !Array.isArray(thing.value))
    malformed('a node holds neither a number nor an array');
  if (thing.kind !== BoxKind.Object) return [];
  const { object } = thing;
  if (typeof object.className !== 'string') malformed('an object has no class');
  const boxes = object.boxed.map(([name, box]) =>
    isThing(box, BoxKind.Value) ? box : malformed(`the boxed field ${showName(name)} is no box`),
  );
  return [...boxes, ...Object.values(nodesOf(object) ?? {})];
}

/** `other` is another key of the tree, if it has one. */
export function checkKey(key: unknown, isSorted: boolean, other: unknown): void {
  if (typeof key === 'object' && key !== null && !(key instanceof Thing))
    malformed('a key is neither a primitive nor a reference');
  if (
    isSorted &&
    (!SORTABLE.includes(typeof key) || Number.isNaN(key) || typeOfTreeKey(key) !== typeOfTreeKey(other ?? key))
  )
    malformed('the keys of a sorted table are not all numbers, all strings, all bigints or all arrays');
}

export function checkClaimedFormat(claimed: number, needed: Format): void {
  if (claimed < needed) malformed(`it needs format ${needed}, and the heap claims format ${claimed}`);
}

export function isThing(value: unknown, kind: BoxKind): value is Thing {
  return value instanceof Thing && value.kind === kind;
}

/** What is in a box, and in any boxes within that. Boxes that only hold each other stay boxes. */
export function unboxed(value: unknown): unknown {
  let passed: Set<Thing> | undefined;
  let inner = value;
  while (inner instanceof Thing && inner.kind === BoxKind.Value && inner.isDefined && !passed?.has(inner)) {
    if (inner !== value) passed = (passed ?? new Set<Thing>()).add(inner);
    inner = inner.value;
  }
  return inner;
}

/** An object's boxed fields, including those that it was made without. */
export function boxedFieldsOf({ boxed }: StoredObject): Pair<string>[] {
  return boxed.flatMap(([name, box]): Pair<string>[] => {
    if (name !== ADDED) return [[name, box]];
    const added = unboxed(box);
    return isRecord(added) ? Object.entries(added).filter(([field]) => field !== TABLE_LINKS) : [];
  });
}
