// Which rows of an index `list` is asked for, and the cursors by which it goes on.
import {
  ABOVE_ALL,
  decodeParts,
  encodePart,
  encodeParts,
  KEY_PARTS,
  type KeyPart,
} from '../collections/sorted/compound-keys.js';
import { RANGE_RULES, type RangeOptions } from '../collections/tx-sorted-map.js';
import { OptionError, UsageError } from '../errors.js';
import { type Rule, show } from '../options.js';
import { encodeFields, type TableOfRows } from './field-values.js';
import { type Index, justAfter, type RowKey, type Stretch } from './table-index.js';

/** The options of `table.list`. Each array has values for the index's fields, from the first on. A row must meet all. */
export interface ListOptions extends RangeOptions {
  /** Only the rows whose values begin with these. */
  readonly prefix?: readonly KeyPart[];
  /** Only those from these values on. */
  readonly from?: readonly KeyPart[];
  /** Only those before these values. */
  readonly to?: readonly KeyPart[];
  /** Only those that follow a `cursor`, in the direction of the list. */
  readonly after?: string | null;
}

const VALUES: Rule = { allows: Array.isArray, expected: "an array of values for the index's fields, such as [7]" };

export const LIST_RULES: Readonly<Record<string, Rule>> = {
  prefix: VALUES,
  from: VALUES,
  to: VALUES,
  after: { allows: (value) => value === null || typeof value === 'string', expected: 'what cursor() has returned' },
  ...RANGE_RULES,
};

export function stretchFor(index: Index, options: ListOptions): Stretch {
  const { reverse = false, limit = Infinity } = options;
  const after = options.after == null ? undefined : readCursor(index, options.after);
  const prefix = encodeValues(index, options.prefix ?? []);
  const [starts, ends] = [[prefix], [prefix + ABOVE_ALL]];
  if (options.from !== undefined) starts.push(encodeValues(index, options.from));
  if (options.to !== undefined) ends.push(encodeValues(index, options.to));
  if (after !== undefined && reverse) ends.push(after.values + after.key);
  if (after !== undefined && !reverse) starts.push(index.unique ? after.values : justAfter(after.values + after.key));
  return { from: starts.sort()[starts.length - 1], to: ends.sort()[0], after, reverse, limit };
}

export function encodeValues({ name, fields }: Index, values: readonly unknown[]): string {
  const encoded = Array.isArray(values) && values.length <= fields.length ? encodeParts(values) : undefined;
  if (encoded !== undefined) return encoded;
  throw new UsageError(
    `Cannot look for ${show(values)} in the index '${name}'. Give an array with at most one value for each of ` +
      `${show(fields)}. Each must be ${KEY_PARTS}.`,
  );
}

/** The name of the index, the row's values and its key, in characters that a URL can have. */
export function cursorFor({ name, fields }: Index, row: object, key: RowKey, table: TableOfRows): string {
  return escapeText(encodePart(name) + encodeFields(row, fields, table) + encodePart(key));
}

/** A cursor may have come back from a client, so nothing about it is trusted. */
function readCursor({ name, fields }: Index, cursor: string): Stretch['after'] {
  const parts = decodeParts(unescapeText(cursor));
  if (parts[0] !== name || parts.length !== fields.length + 2 || escapeText(encodeParts(parts) ?? '') !== cursor) {
    throw new OptionError(`The option 'after' must be what cursor('${name}', row) has returned, not ${show(cursor)}.`);
  }
  return { values: encodeParts(parts.slice(1, -1)) as string, key: encodePart(parts.at(-1)) as string };
}

/** The character 0 is common in encoded numbers, and so gets a short form. */
function escapeText(text: string): string {
  return text.replace(/[^A-Za-z\d]/g, (character) => {
    const code = character.charCodeAt(0);
    return code === 0 ? '-' : `_${code.toString(16)}_`;
  });
}

function unescapeText(text: string): string {
  return text.replace(/-|_([\da-f]{1,4})_/g, (_, code = '0') => String.fromCharCode(Number.parseInt(code, 16)));
}
