// How an object leads to the tables that it is a row of. It gets a box of links when it first needs one, and keeps that.

import { LocalBox } from '../box.js';
import { active } from '../core/context.js';
import type { Store } from '../core/store.js';
import type { Transaction } from '../core/transaction.js';
import { isInSnapshot } from '../core/validation.js';
import { BoxKind, FOR_TABLES, type VBox, View } from '../core/vbox.js';
import { hide } from '../data/contents.js';
import { UsageError } from '../errors.js';
import type { Declaration } from './declarations.js';
import { addedFieldsOf } from './fields.js';
import { readAdded, writeAdded } from './missing-fields.js';
import { SELF } from './shared-fields.js';
import { identity } from './slots.js';

export interface LinkedTable {
  /** Hears of a write to a field of `row`, or with null to any. */
  reindex(row: object, link: Link, field: Declaration | null): void;
  delete(key: unknown): boolean;
}

/** A table, and where a row is in it. A thread-local table is held weakly. */
export type Link = readonly [table: LinkedTable | WeakRef<LinkedTable>, key: unknown, ...indexKeys: string[]];

export type Links = VBox<readonly Link[]>;

export function tableOf([table]: Link): LinkedTable | undefined {
  return table instanceof WeakRef ? table.deref() : table;
}

/** Comes after a write to a field that may be indexed. `object` may be a proxy. */
export function reindex(object: object, store: Store | null, field: Declaration): void {
  const { row, links } = store === null ? localRowOf(object) : sharedRowOf(object, field);
  for (const link of links?.get() ?? []) tableOf(link)?.reindex(row, link, field);
}

/** The links of an object of `store`, or of a thread-local object. Runs in a synchronous transaction. */
export function linksOf(row: object, store: Store | null): Links {
  if (store === null) return (isView(row) ? localRowOf(row) : makeLocalRow(row)).links;
  const owner = identity.get(row) as VBox;
  const found = findShared(row, owner);
  if (found !== undefined) return found;
  const links = store.newBox<readonly Link[]>(BoxKind.Node, FOR_TABLES);
  (active as Transaction).create(links, []);
  known.set(owner, links);
  if (!Object.isExtensible(row)) attachShared(row, owner, links);
  return links;
}

/** False if an object under construction is in no table. */
export function mayBeRow(owner: VBox): boolean {
  return known.has(owner);
}

/** A constructor may have put its object in a table, with fields that were yet to be assigned. */
export function linkConstructed(object: object, owner: VBox): void {
  const links = findInConstructor(owner);
  if (links === undefined) return;
  attachShared(object, owner, links);
  for (const link of links.get()) tableOf(link)?.reindex(object, link, null);
}

/** Takes a shared object that is being freed out of its tables, and returns the box of its links. */
export function leaveTables(owner: VBox): Links | undefined {
  // No object is a row before some table has a key.
  if (owner.store?.indexedFields?.get().length === 0) return undefined;
  const links = findShared(owner.value as object, owner);
  for (const link of links?.get() ?? []) tableOf(link)?.delete(link[1]);
  return links;
}

interface LinkedRow {
  readonly row: object;
  readonly links: Links;
}

/** Holds a function, so that a deep proxy gives the row and the box themselves. */
const ROW = Symbol('row');
const frozenRows = new WeakMap<object, LinkedRow>();

type Local = { readonly [ROW]?: () => LinkedRow };

/** Even an object that is in no table needs the box, or its writer would not conflict with the first `put`. */
function localRowOf(object: Local): LinkedRow {
  return object[ROW]?.() ?? makeLocalRow(object);
}

function makeLocalRow(row: object): LinkedRow {
  const linked = frozenRows.get(row) ?? {
    row,
    links: new LocalBox<readonly Link[]>(NO_LINKS, BoxKind.Node, FOR_TABLES),
  };
  // A bound function takes half the memory of a closure.
  if (Object.isExtensible(row)) hide(row, ROW, itself.bind(linked));
  else frozenRows.set(row, linked);
  return linked;
}

const NO_LINKS: readonly Link[] = [];

function itself<T>(this: T): T {
  return this;
}

/** Whether `object` is the row that its `ROW` leads to, or a proxy of that row. A deep copy has its own boxes. */
function isView(object: Local): boolean {
  const row = object[ROW]?.().row;
  if (row === undefined || row === object) return row === object;
  const own = (of: object, key: symbol): unknown => Object.getOwnPropertyDescriptor(of, key)?.value;
  return Object.getOwnPropertySymbols(row).every((key) => own(row, key) === own(object, key));
}

/** The links that this thread has made or seen, by the box of their object. */
const known = new WeakMap<VBox, Links>();

function sharedRowOf(object: object, field: Declaration): { row: object; links?: Links } {
  const row = (object as { [SELF]?: object })[SELF] ?? object;
  const owner = identity.get(row);
  if (owner !== undefined) return { row, links: findShared(row, owner) };
  if (addedFieldsOf(row) !== undefined && findStored(row, null) === undefined) return { row };
  throw new UsageError(
    `A table may index '${field.name}', so it cannot be written through a proxy or a copy of a shared object. ` +
      'Write it on the object itself.',
  );
}

function findShared(row: object, owner: VBox): Links | undefined {
  if (Object.isExtensible(row)) return findInConstructor(owner);
  const links = known.get(owner);
  if (links !== undefined && links.cell !== View.UnbornCell && isInSnapshot(links, active as Transaction)) return links;
  const stored = findStored(row, owner);
  if (stored !== undefined) known.set(owner, stored);
  return stored;
}

/** The links of an object under construction, unless the level that made them was undone. */
function findInConstructor(owner: VBox): Links | undefined {
  const links = known.get(owner);
  return links !== undefined && (active as Transaction).isLive(links) ? links : undefined;
}

/**
 * A durable object's cell never changes, so its links are an added field. Any other object's cell gets a third list, of one
 * pair, which makes the length of its description even.
 */
function findStored(row: object, owner: VBox | null): Links | undefined {
  const added = addedFieldsOf(row);
  if (added !== undefined) return readAdded(added, FOR_TABLES)[0] as Links | undefined;
  if (owner === null || owner.store?.isDurable) return undefined;
  const description = owner.get() as unknown[];
  return description.length % 2 === 0 ? (description.at(-1) as Links) : undefined;
}

function attachShared(row: object, owner: VBox, links: Links): void {
  const added = addedFieldsOf(row);
  if (added !== undefined) writeAdded(added, FOR_TABLES, links, FOR_TABLES);
  else owner.set([...(owner.get() as unknown[]), 1, FOR_TABLES, links]);
}
