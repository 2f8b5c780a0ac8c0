// The rows and the indexes of a TxTable.
import { BoxKind, encodeParts, fromTreeKey } from '@atom-stm/stm/replication';
import { ROWS_CLASS } from '../../format/codes.js';
import { malformed } from '../errors.js';
import { showName } from '../terminal/escapes.js';
import { boxedFieldsOf, isThing, nodesOf, unboxed } from './layouts.js';
import { isRecord, type StoredObject, type StoredTree, Thing } from './thing.js';

interface Index {
  readonly name: string;
  readonly fields: readonly string[];
  readonly unique: boolean;
  readonly entries: StoredTree['entries'];
}

export interface TableRows {
  readonly byKey: StoredTree;
  readonly indexes: readonly Index[];
}

/** `undefined` unless `object` is a table, or the object that holds the rows of one. */
export function tableRowsOf({ className, constants }: StoredObject): TableRows | undefined {
  const { rows, byKey, indexes } = Object.fromEntries(constants);
  if (className === 'atom-stm.TxTable') return tableRowsOf(objectOf(rows, ROWS_CLASS));
  if (className !== ROWS_CLASS) return undefined;
  if (!isThing(indexes, BoxKind.Node) || !Array.isArray(indexes.value)) malformed('a table has no list of indexes');
  return { byKey: sortedMapOf(byKey), indexes: indexes.value.map(indexOf) };
}

/** A dump may have been edited. A field that an object lacks is passed over, since only its class knows the default. */
export function checkIndexes({ byKey, indexes }: TableRows): void {
  for (const { name, fields, unique, entries } of indexes) {
    const unfit = (): never => malformed(`the index ${showName(name)} does not agree with the rows of its table`);
    if (entries.size !== byKey.entries.size) unfit();
    for (const [treeKey, row] of byKey.entries) {
      const key = fromTreeKey(treeKey);
      const isObject = row instanceof Thing;
      const known = isObject ? fieldsOfObject(row) : new Map(isRecord(row) ? Object.entries(row) : []);
      if (isObject && !fields.every((field) => known.has(field))) continue;
      const values = fields.map((field) => unboxed(known.get(field)));
      if (entries.get(encodeParts(unique ? values : [...values, key])) !== (isObject ? row : key)) unfit();
    }
  }
}

function fieldsOfObject(row: Thing): Map<string, unknown> {
  if (row.kind !== BoxKind.Object || !row.isDefined) return new Map();
  return new Map([...row.object.constants, ...boxedFieldsOf(row.object)]);
}

function indexOf(stored: unknown): Index {
  const { name, fields, unique, entries } = isRecord(stored) ? stored : malformed('an index is no record');
  if (typeof name !== 'string' || !Array.isArray(fields)) malformed('an index has no name or no fields');
  return { name, fields, unique: unique === true, entries: sortedMapOf(entries).entries };
}

function sortedMapOf(value: unknown): StoredTree {
  return nodesOf(objectOf(value, 'atom-stm.TxSortedMap'))?.root.tree ?? malformed('a map of a table is missing');
}

function objectOf(value: unknown, className: string): StoredObject {
  const object = isThing(value, BoxKind.Object) && value.isDefined ? value.object : undefined;
  return object?.className === className ? object : malformed(`a part of a table is no ${className}`);
}
