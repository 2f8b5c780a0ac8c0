// Reading the fields by which a table orders its rows.
import { decodeParts, encodePart, KEY_PARTS } from '../collections/sorted/compound-keys.js';
import type { Store } from '../core/store.js';
import { isPlain } from '../data/contents.js';
import { UsageError } from '../errors.js';
import { sharedBoxOf } from '../objects/construction.js';
import { type Declaration, declaredBy, declareMembers } from '../objects/declarations.js';
import { SELF } from '../objects/decoded-fields.js';
import { addedFieldsOf } from '../objects/fields.js';
import { show } from '../options.js';

/** A field that was renamed with `storedAs` goes by its old name too. */
export function fieldOf(row: object, field: string): unknown {
  const name = field in row ? field : (declaredBy(row).byStoredName.get(field)?.name ?? field);
  return (row as Record<string, unknown>)[name];
}

/**
 * Encodes the row's values. A field that only another version of the class has keeps its value from `former`, the row's old
 * place.
 */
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
  for (const field of fields) {
    const own = Object.getOwnPropertyDescriptor(row, field);
    // A shared object has getters for some of its constants, and for the fields that its class has lost.
    if (own?.get === undefined ? own?.enumerable : sharedBoxOf(row) !== undefined) continue;
    const isBoxed = isBoxedField(row, field);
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

/** The first object of a class may have no box yet, and a plain accessor may have been taken for another class's field. */
function isBoxedField(row: object, name: string): boolean {
  const field = isPlain(row) ? undefined : boxedFieldsOf(Object.getPrototypeOf(row)).get(name);
  if (field === undefined) return false;
  if (field.key in row || SELF in row || addedFieldsOf(row) !== undefined) return true;
  // Reading a boxed field gives it its box.
  fieldOf(row, name);
  return field.key in row;
}

const boxedByPrototype = new WeakMap<object, ReadonlyMap<string, Declaration>>();

/** The boxed fields of a class, by their names and their stored names. */
function boxedFieldsOf(prototype: object): ReadonlyMap<string, Declaration> {
  let byName = boxedByPrototype.get(prototype);
  if (byName === undefined) {
    declareMembers(prototype);
    const { byStoredName } = declaredBy(prototype);
    byName = new Map([...byStoredName, ...[...byStoredName.values()].map((field) => [field.name, field] as const)]);
    boxedByPrototype.set(prototype, byName);
  }
  return byName;
}
