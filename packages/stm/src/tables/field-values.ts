// Reading the fields by which a table orders its rows.
import { decodeParts, encodePart, KEY_PARTS } from '../collections/sorted/compound-keys.js';
import type { Store } from '../core/store.js';
import { UsageError } from '../errors.js';
import { sharedBoxOf } from '../objects/construction.js';
import { declaredBy, declareMembers } from '../objects/declarations.js';
import { hasBoxedFields } from '../objects/fields.js';
import { show } from '../options.js';

/** A field that was renamed with `storedAs` goes by its old name too. */
export function fieldOf(row: object, field: string): unknown {
  const name = field in row ? field : (declaredBy(row).byStoredName.get(field)?.name ?? field);
  return (row as Record<string, unknown>)[name];
}

/** A field that only another version of the row's class has keeps the value that it has in the place `former`. */
export function encodeFields(row: object, fields: readonly string[], table: string, former?: string): string {
  let text = '';
  for (let at = 0; at < fields.length; at++) {
    const field = fields[at];
    const isUnknown = former !== undefined && !(field in row) && !declaredBy(row).byStoredName.has(field);
    const value = isUnknown ? decodeParts(former)[at] : fieldOf(row, field);
    text += encodePart(value) ?? refuseValue(table, field, value);
  }
  return text;
}

function refuseValue(table: string, field: string, value: unknown): never {
  throw new UsageError(
    `'${table}' cannot order a row whose '${field}' is ${show(value)}. Nothing was changed. It must be ${KEY_PARTS}.`,
  );
}

/** Throws if one of `fields` could change without a table of `store` hearing of it. */
export function checkFields(row: object, fields: readonly string[], table: string, store: Store | null): void {
  const prototype = Object.getPrototypeOf(row);
  for (const field of fields) {
    const own = Object.getOwnPropertyDescriptor(row, field);
    // A shared object has getters for some of its constants, and for the fields that its class has lost.
    if (own?.get === undefined ? own?.enumerable : sharedBoxOf(row) !== undefined) continue;
    const isBoxed = hasBoxedFields(row) && boxedFieldsOf(prototype).has(field);
    if (isBoxed && store === null && sharedBoxOf(row) !== undefined) {
      throw new UsageError(
        `'${table}' is thread-local, so it would miss other threads' writes to '${field}' of a shared object. ` +
          'Make the table with { heap }.',
      );
    }
    if (!isBoxed && field in row) {
      throw new UsageError(
        `'${table}' cannot order by '${field}', which is a getter, a method or a hidden property of the row, and could ` +
          'change unnoticed. Keep the value in an enumerable property or a @Boxed field.',
      );
    }
  }
}

const boxedByPrototype = new WeakMap<object, ReadonlySet<string>>();

/** By their names and their stored names. */
function boxedFieldsOf(prototype: object): ReadonlySet<string> {
  let names = boxedByPrototype.get(prototype);
  if (names === undefined) {
    declareMembers(prototype);
    names = new Set([...declaredBy(prototype).byStoredName.values()].flatMap(({ name, storedAs }) => [name, storedAs]));
    boxedByPrototype.set(prototype, names);
  }
  return names;
}
