// What a TxTable is made of: its rows by key, and the indexes that it keeps in step with them.
//
// A row's place is its key in an index. To take a row out, the table must know that place, whatever the row's fields hold
// by now. An object with boxed fields, and any shared object, has its places in its links. A record in a heap cannot
// change. Any other row is kept together with its places.

import { createNode, type Node, type StoreAndName } from '../collections/nodes.js';
import { decodeParts } from '../collections/sorted/compound-keys.js';
import { TxSortedMap } from '../collections/tx-sorted-map.js';
import { active } from '../core/context.js';
import type { Store } from '../core/store.js';
import type { Transaction } from '../core/transaction.js';
import type { VBox } from '../core/vbox.js';
import { ConstraintError, UsageError } from '../errors.js';
import { SharedHeap } from '../heap/shared-heap.js';
import { registerClass, sharedClasses } from '../objects/classes.js';
import { sharedBoxOf } from '../objects/construction.js';
import type { Declaration } from '../objects/declarations.js';
import { CHECK_LATER, type Checked, noteIndexed } from '../objects/field-dependents.js';
import { hasBoxedFields } from '../objects/fields.js';
import { FREE_PARTS, free } from '../objects/free.js';
import { type Link, type LinkedTable, type Links, linksOf, tableOf } from '../objects/table-links.js';
import { show } from '../options.js';
import { type FieldNotes, storedNameIn, takeNotes } from './field-notes.js';
import { checkFields, fieldOf } from './field-values.js';
import type { Index, Keys, RowKey, RowOrKey } from './table-index.js';
import * as indexing from './table-index.js';

export type Definition = Omit<Index, 'entries'>;

/** A row as `byKey` holds it. In a thread-local table, a row without links comes with its place in each index. */
export type Stored = object | readonly [row: object, ...places: string[]];

export function rowIn(stored: Stored): object {
  return Array.isArray(stored) ? stored[0] : stored;
}

function withPlaces(row: object, places: readonly string[]): Stored {
  return Array.of<unknown>(row, ...places);
}

/** Its methods run in a synchronous transaction, and those that write in a level of their own. */
export class Rows implements LinkedTable, Keys {
  readonly byKey: TxSortedMap<RowKey, Stored>;
  /** This box also tells where the table lives, and what it is called. */
  readonly indexes: Node<readonly Index[]>;
  /** What the rows' links hold in place of a thread-local table. */
  declare private readonly weakly?: WeakRef<Rows>;
  /** In a thread-local table, the key under which each row without links was last put. */
  declare private readonly lastKeys?: WeakMap<object, RowKey>;
  /** Only a shared table has them. */
  declare readonly notes?: FieldNotes;

  constructor(
    readonly keyField: string,
    definitions: readonly Definition[],
    location: StoreAndName,
  ) {
    this.byKey = newMap(location);
    this.indexes = createNode(
      location,
      definitions.map((definition) => newIndex(definition, location)),
    );
    if (location.store === null) [this.weakly, this.lastKeys] = [new WeakRef(this), new WeakMap()];
    else {
      this.notes = createNode(location, []);
      takeNotes(this.notes, sharedClasses(), this.fields);
    }
  }

  get name(): string {
    return this.indexes.name as string;
  }

  get store(): Store | null {
    return this.indexes.store;
  }

  /** The key field and all indexed fields. */
  get fields(): string[] {
    const fields = [this.keyField];
    for (const index of this.indexes.get()) for (const field of index.fields) fields.push(field);
    return fields;
  }

  indexNamed(name: string): Index {
    const indexes = this.indexes.get();
    const found = indexes.find((index) => index.name === name);
    if (found !== undefined) return found;
    const names = indexes.map((index) => `'${index.name}'`).join(', ') || 'none';
    throw new UsageError(`'${this.name}' has no index ${show(name)} (it has: ${names}). Add it with addIndex().`);
  }

  get(key: unknown): object | undefined {
    const stored = this.byKey.get(key as RowKey);
    return stored && rowIn(stored);
  }

  rowOf(held: RowOrKey): object {
    return typeof held === 'object' ? held : (this.get(held) as object);
  }

  keyOf(held: RowOrKey): RowKey {
    if (typeof held !== 'object') return held;
    const key = fieldOf(held, this.keyField, this);
    if (typeof key === 'string' || typeof key === 'bigint' || (typeof key === 'number' && !Number.isNaN(key)))
      return key;
    throw new UsageError(
      `'${this.name}' cannot hold a row whose key '${this.keyField}' is ${show(key)}. Nothing was changed. ` +
        'It must be a number other than NaN, a string or a bigint.',
    );
  }

  put(row: object): void {
    const indexes = this.indexes.get();
    const links = this.admit(row, this.fields);
    const key = this.keyOf(row);
    const places = indexes.map((index) => indexing.placeFor(index, row, key, this));
    const link = links && this.linkAmong(links);
    if (link !== undefined) {
      // The row is there already, and one of its ordinary properties may have changed.
      this.reindex(row, link, null);
      return;
    }
    if (links === undefined) this.checkKeyKept(row, key);
    // No legacy decorator sees an object being made, unless its constructor assigns a boxed field.
    if (this.store === null && sharedBoxOf(row) === undefined) (row as Checked)[CHECK_LATER]?.();
    const former = this.byKey.get(key);
    const formerPlaces = former && this.unlink(former, key);
    this.byKey.set(key, links === undefined && this.store === null ? withPlaces(row, places) : row);
    if (links !== undefined) this.link(links, key, places);
    const held = this.heldFor(row, key);
    for (let at = 0; at < indexes.length; at++) {
      const index = indexes[at];
      if (places[at] !== formerPlaces?.[at]) this.move(index, formerPlaces?.[at], places[at], key, held);
      else if (held !== key || this.heldFor(rowIn(former as Stored), key) !== key)
        indexing.replace(index, places[at], key, held);
    }
  }

  delete(key: unknown): boolean {
    const stored = this.byKey.get(key as RowKey);
    if (stored === undefined) return false;
    const places = this.unlink(stored, key as RowKey);
    for (const [at, index] of this.indexes.get().entries()) indexing.remove(index, places[at], key as RowKey);
    return this.byKey.delete(key as RowKey);
  }

  clear(): void {
    this.byKey.forEach((stored) => {
      const links = this.linksOf(stored);
      links?.set(this.linksToOthers(links));
    });
    this.byKey.clear();
    for (const { entries } of this.indexes.get()) entries.clear();
  }

  reindex(row: object, link: Link, field: Declaration | null): void {
    const isWritten = (name: string): boolean =>
      field === null || name === field.name || storedNameIn(row, name, this.notes) === field.storedAs;
    const key = link[1] as RowKey;
    if (isWritten(this.keyField) && fieldOf(row, this.keyField, this) !== key) throw this.changedKey(row, key);
    const indexes = this.indexes.get();
    let moved: string[] | null = null;
    for (let at = 0; at < indexes.length; at++) {
      if (!indexes[at].fields.some(isWritten)) continue;
      const former = link[2 + at] as string;
      const place = indexing.placeFor(indexes[at], row, key, this);
      if (place === former) continue;
      this.move(indexes[at], former, place, key, row);
      moved ??= link.slice(2) as string[];
      moved[at] = place;
    }
    if (moved !== null) this.link(linksOf(row, this.store), key, moved);
  }

  addIndex(definition: Definition): void {
    const index = newIndex(definition, this.indexes);
    if (this.notes !== undefined) takeNotes(this.notes, sharedClasses(), index.fields);
    noteIndexed(this.store, index.fields);
    this.changePlaces((row, key, places) => {
      this.admit(row, index.fields);
      const place = indexing.placeFor(index, row, key, this);
      this.move(index, undefined, place, key, this.heldFor(row, key));
      return [...places, place];
    });
    this.indexes.set([...this.indexes.get(), index]);
  }

  dropIndex(index: Index): void {
    const indexes = this.indexes.get();
    const at = indexes.findIndex(({ name }) => name === index.name);
    this.changePlaces((_row, _key, places) => places.toSpliced(at, 1));
    this.indexes.set(indexes.toSpliced(at, 1));
    if (this.store === null) index.entries.clear();
    else free(sharedBoxOf(index.entries) as VBox);
  }

  [FREE_PARTS](): void {
    // The box of the indexes is freed after this, as a part of the object.
    this.clear();
    for (const map of [this.byKey, ...this.indexes.get().map(({ entries }) => entries)]) free(sharedBoxOf(map) as VBox);
  }

  private admit(row: object, fields: readonly string[]): Links | undefined {
    checkFields(row, fields, this);
    const links = this.linksOf(row);
    if (links === undefined) return undefined;
    noteIndexed(this.store, fields);
    // Its class may have been loaded after the table was made.
    if (this.notes !== undefined)
      takeNotes(
        this.notes,
        [{ name: sharedBoxOf(row)?.name as string, prototype: Object.getPrototypeOf(row) }],
        fields,
      );
    return links;
  }

  private checkKeyKept(row: object, key: RowKey): void {
    const last = this.lastKeys?.get(row);
    if (last !== undefined && last !== key && this.get(last) === row) throw this.changedKey(row, last);
    this.lastKeys?.set(row, key);
  }

  /** Uses `Array.of` and `concat`, since a spread would leave spare capacity in every row. */
  private link(links: Links, key: RowKey, places: readonly string[]): void {
    const link = Array.of<unknown>(this.weakly ?? this, key, ...places) as unknown as Link;
    const others = this.linksToOthers(links);
    links.set(others.length === 0 ? [link] : others.concat([link]));
  }

  private move(index: Index, from: string | undefined, to: string, key: RowKey, held: RowOrKey): void {
    if (from !== undefined) indexing.remove(index, from, key);
    if (indexing.insert(index, to, key, held, this)) return;
    (active as Transaction).hooks.push({ due: 'check', run: () => this.checkUnique(index, to) });
  }

  private checkUnique(index: Index, place: string): void {
    const owner = sharedBoxOf(index.entries);
    if (owner !== undefined && !(active as Transaction).isLive(owner)) return;
    const keys = indexing.duplicatesAt(index, place, this).map((held) => show(this.keyOf(held)));
    if (keys.length === 0) return;
    throw new ConstraintError(
      `The transaction wrote nothing: the rows ${keys.join(' and ')} of '${this.name}' would both have ` +
        `${show(decodeParts(place))} in the unique index '${index.name}'. Give one of them another value, or delete it.`,
      index.name,
    );
  }

  /** A record in a heap has no places to change, and is given none. */
  private changePlaces(change: (row: object, key: RowKey, places: readonly string[]) => string[]): void {
    this.byKey.forEach((stored, key) => {
      const row = rowIn(stored);
      const places = change(row, key, this.keptPlaces(stored, this.linksOf(stored)) ?? []);
      // The row may have got its first boxed field since it was put in.
      const links = this.linksOf(row);
      if (links !== undefined) this.link(links, key, places);
      const changed = links === undefined && this.store === null ? withPlaces(row, places) : row;
      if (changed !== stored) this.byKey.set(key, changed);
    });
  }

  /** Returns the places of a row that is leaving. */
  private unlink(stored: Stored, key: RowKey): readonly string[] {
    const links = this.linksOf(stored);
    const places = this.keptPlaces(stored, links);
    links?.set(this.linksToOthers(links));
    return places ?? this.indexes.get().map((index) => indexing.placeFor(index, stored, key, this));
  }

  private keptPlaces(stored: Stored, links: Links | undefined): readonly string[] | undefined {
    if (links !== undefined) return this.linkAmong(links)?.slice(2) as string[];
    return Array.isArray(stored) ? stored.slice(1) : undefined;
  }

  private heldFor(row: object, key: RowKey): RowOrKey {
    return this.store === null || sharedBoxOf(row) !== undefined ? row : key;
  }

  /** `undefined` for a row that cannot change, as far as this table can tell. */
  private linksOf(stored: Stored): Links | undefined {
    const store = sharedBoxOf(stored)?.store ?? null;
    return store === this.store && (store !== null || hasBoxedFields(stored)) ? linksOf(stored, store) : undefined;
  }

  private linkAmong(links: Links): Link | undefined {
    return links.get().find(([table]) => table === (this.weakly ?? this));
  }

  private linksToOthers(links: Links): Link[] {
    return links.get().filter((link) => link[0] !== (this.weakly ?? this) && tableOf(link) !== undefined);
  }

  private changedKey(row: object, key: RowKey): UsageError {
    return new UsageError(
      `The key '${this.keyField}' of a row of '${this.name}' cannot change from ${show(key)} to ` +
        `${show(fieldOf(row, this.keyField, this))}. Delete the row, change its key, and put it again.`,
    );
  }
}

registerClass('atom-stm.Rows', Rows);

function newIndex(definition: Definition, { store, name }: StoreAndName): Index {
  return { ...definition, entries: newMap({ store, name: `${name}.${definition.name}` }) };
}

function newMap<K extends RowKey, V>({ store, name }: StoreAndName): TxSortedMap<K, V> {
  return new TxSortedMap({ name, heap: store === null ? undefined : SharedHeap.ofStore(store) });
}
