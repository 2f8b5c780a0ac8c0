// What a user may ask for as a table's key and indexes.
import { COLLECTION_RULES, type CollectionOptions } from '../collections/creation.js';
import { isObject } from '../data/contents.js';
import { OptionError, UsageError } from '../errors.js';
import { BOOLEAN, checkOptions, type Rule, STRING, show } from '../options.js';
import type { Definition } from './rows.js';

/** The names of the fields of `Row`, without its methods. */
export type FieldOf<Row> = {
  [Name in keyof Row & string]-?: 0 extends 1 & Row[Name]
    ? Name
    : Row[Name] extends (...args: never) => unknown
      ? never
      : Name;
}[keyof Row & string];

/** The options of `new TxTable`. */
export interface TxTableOptions<Row, IndexName extends string = string> extends CollectionOptions {
  /** The field that tells the rows apart. Its values are all numbers, all strings or all bigints. */
  readonly key: FieldOf<Row>;
  /** For each index, the fields that it orders by. */
  readonly indexes?: { readonly [Name in IndexName]?: readonly FieldOf<Row>[] };
  /** The same, for indexes in which no two rows may have the same values. */
  readonly unique?: { readonly [Name in IndexName]?: readonly FieldOf<Row>[] };
}

const INDEXES: Rule = {
  allows: (value) => isObject(value) && !Array.isArray(value) && Object.values(value).every(areFields),
  expected: "an object with a list of field names for each index, such as { byCustomer: ['customer', 'at'] }",
};

const TABLE_RULES: Readonly<Record<string, Rule>> = {
  key: STRING,
  indexes: INDEXES,
  unique: INDEXES,
  ...COLLECTION_RULES,
};

export function definitionsIn<Row>(options: TxTableOptions<Row>): Definition[] {
  checkOptions('new TxTable()', options, TABLE_RULES);
  if (options?.key === undefined)
    throw new OptionError("new TxTable() needs the option 'key'. Pass { key: 'id' }, say.");
  const { indexes = {}, unique = {} } = options;
  const twice = Object.keys(unique).find((name) => Object.hasOwn(indexes, name));
  if (twice !== undefined)
    throw new OptionError(`The index '${twice}' is in both 'indexes' and 'unique'. Keep it in one of them.`);
  return Object.entries({ ...indexes, ...unique }).map(([name, fields]) =>
    definitionOf(name, fields as readonly string[], { unique: Object.hasOwn(unique, name) }),
  );
}

export function definitionOf(name: string, fields: readonly string[], options?: { unique?: boolean }): Definition {
  if (typeof name !== 'string' || !areFields(fields)) {
    throw new UsageError(
      `addIndex() takes a name and a list of field names, such as 'byStatus', ['status'], not ${show(name)}, ${show(fields)}.`,
    );
  }
  checkOptions('addIndex()', options, { unique: BOOLEAN });
  return { name, fields: [...fields], unique: options?.unique ?? false };
}

/** Throws unless `known` and `wanted` define the same index. */
export function checkSame(known: Definition, wanted: Definition, table: string): void {
  const { name, fields, unique } = known;
  if (unique === wanted.unique && JSON.stringify(fields) === JSON.stringify(wanted.fields)) return;
  throw new UsageError(
    `'${table}' has another index called '${name}': a ${unique ? 'unique' : 'plain'} one on ${show(fields)}. ` +
      'Call dropIndex() first, or choose another name.',
  );
}

function areFields(value: unknown): boolean {
  return Array.isArray(value) && value.length > 0 && Array.from(value).every((field) => typeof field === 'string');
}
