import { print } from '../collections/printing.js';
import type { KeyPart } from '../collections/sorted/compound-keys.js';
import { current } from '../core/context.js';
import type { VBox } from '../core/vbox.js';
import { CONTENTS, isObject } from '../data/contents.js';
import { jsonOf } from '../data/json.js';
import { INSPECT } from '../data/printing.js';
import { UsageError } from '../errors.js';
import { SharedHeap } from '../heap/shared-heap.js';
import { type Class, registerClass } from '../objects/classes.js';
import { construct, sharedBoxOf } from '../objects/construction.js';
import { mayBeIndexed, noteIndexed } from '../objects/field-dependents.js';
import { FREE_PARTS, free } from '../objects/free.js';
import { checkOptions, show } from '../options.js';
import type { InspectOptionsStylized } from '../platform.js';
import { change, query } from '../run/atomic.js';
import { checkSame, definitionOf, definitionsIn, type FieldOf, type TxTableOptions } from './definitions.js';
import { cursorFor, encodeValues, LIST_RULES, type ListOptions, stretchFor } from './listing.js';
import { Rows, rowIn, type Stored } from './rows.js';
import * as indexing from './table-index.js';

/** Rows in the order of their keys, with indexes that follow every write to a row. `IndexName` limits the names of those. */
export class TxTable<Row extends object, IndexName extends string = string> implements Iterable<Row> {
  private rows!: Rows;

  /** Makes an empty table, shared if there is a `heap`. */
  constructor(options: TxTableOptions<Row, IndexName>) {
    const definitions = definitionsIn(options);
    const { key, heap, name = 'TxTable' } = options;
    const store = heap === undefined ? null : SharedHeap.storeOf(heap);
    const makeRows = (): Rows => new Rows(key, definitions, { store, name });
    if (store === null) this.rows = makeRows();
    else {
      const init = (): this => Object.assign(this, { rows: construct(store, Rows, makeRows) });
      change(() => construct(store, this.constructor as Class, init));
    }
    // Lists the fields as indexed now. If the first `put` did, two transactions that each put a row would conflict.
    const fields = [key, ...definitions.flatMap((definition) => definition.fields)];
    const transaction = current();
    const mayWrite = transaction === null || (transaction.writeBan === null && transaction.tracing.recorder === null);
    if (mayWrite && !fields.every((field) => store === null && mayBeIndexed(store, field)))
      change(() => noteIndexed(store, fields));
  }

  /** The number of rows; reading it conflicts with every insert and delete. */
  get size(): number {
    return this.rows.byKey.size;
  }

  /** Returns the row with `key`, or `undefined`. */
  get(key: number | string | bigint): Row | undefined {
    return this.rows.get(key) as Row | undefined;
  }

  /** Returns whether a row has `key`. */
  has(key: number | string | bigint): boolean {
    return this.rows.byKey.has(key);
  }

  /** Adds `row`, in the place of any that has its key, and returns the table. */
  put(row: Row): this {
    checkRow('put()', row);
    change(() => this.rows.put(row));
    return this;
  }

  /** Removes the row with `key`, and returns whether there was one. */
  delete(key: number | string | bigint): boolean {
    return change(() => this.rows.delete(key));
  }

  /** Removes every row. */
  clear(): void {
    change(() => this.rows.clear());
  }

  /** Returns the first row of `index` whose values begin with `values`, or `undefined`. */
  find(index: IndexName, values: readonly KeyPart[]): Row | undefined {
    const { rows } = this;
    return query(() => {
      const found = rows.indexNamed(index);
      const held = indexing.first(found, encodeValues(found, values), values.length === found.fields.length, rows);
      return held === undefined ? undefined : (rows.rowOf(held) as Row);
    });
  }

  /** Returns rows in the order of `index`. It reads no others, so a page takes about as long in a table of any size. */
  list(index: IndexName, options?: ListOptions): Row[] {
    checkOptions('list()', options, LIST_RULES);
    const { rows } = this;
    return query(() => {
      const found = rows.indexNamed(index);
      return indexing.read(found, stretchFor(found, options ?? {}), rows).map((held) => rows.rowOf(held) as Row);
    });
  }

  /** Returns the place of `row` in `index`, for the option `after` of `list`. It stays valid if the row moves or goes. */
  cursor(index: IndexName, row: Row): string;
  /** Returns `undefined` if there is no row, as after an empty page. */
  cursor(index: IndexName, row: Row | undefined): string | undefined;
  cursor(index: IndexName, row: Row | undefined): string | undefined {
    if (row !== undefined) checkRow('cursor()', row);
    const { rows } = this;
    return query(() => {
      const found = rows.indexNamed(index);
      return row && cursorFor(found, row, rows.keyOf(row), rows);
    });
  }

  /** Adds an index over all the rows, unless the table has just that one. */
  addIndex(name: IndexName, fields: readonly FieldOf<Row>[], options?: { readonly unique?: boolean }): void {
    const definition = definitionOf(name, fields, options);
    const { rows } = this;
    change(() => {
      const known = rows.indexes.get().find((index) => index.name === name);
      if (known === undefined) rows.addIndex(definition);
      else checkSame(known, definition, rows.name);
    });
  }

  /** Removes an index. */
  dropIndex(name: IndexName): void {
    change(() => this.rows.dropIndex(this.rows.indexNamed(name)));
  }

  /** Returns the rows that are there now, in the order of their keys. */
  values(): IterableIterator<Row> {
    const { byKey, store } = this.rows;
    return (store === null ? unwrapped(byKey.values()) : byKey.values()) as IterableIterator<Row>;
  }

  /** The same as `values()`. */
  [Symbol.iterator](): IterableIterator<Row> {
    return this.values()[Symbol.iterator]();
  }

  /** Returns the rows, for `JSON.stringify`. */
  toJSON(key?: string): Row[] {
    return jsonOf(this, key, () => [...this]);
  }

  /** @internal */
  static rowsOf(table: TxTable<object>): Rows {
    return table.rows;
  }

  /** @internal */
  [FREE_PARTS](): void {
    free(sharedBoxOf(this.rows) as VBox);
  }

  /** @internal */
  [CONTENTS](): Row[] {
    return [...this];
  }

  /** @internal */
  [INSPECT](depth: number | null, options: InspectOptionsStylized): string {
    return print('TxTable', this, { root: this.rows.indexes }, depth, options);
  }
}

registerClass('atom-stm.TxTable', TxTable);

function checkRow(owner: string, row: unknown): void {
  if (isObject(row) && !Array.isArray(row) && sharedBoxOf(row) !== (row as object)) return;
  throw new UsageError(`${owner} takes a row, which is a plain record or an object, not ${show(row)}.`);
}

function* unwrapped(all: Iterable<Stored>): IterableIterator<object> {
  for (const stored of all) yield rowIn(stored);
}
