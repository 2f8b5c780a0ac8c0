// Reading the fields by which a table orders its rows.
import { encodePart, KEY_PARTS } from '../collections/sorted/compound-keys.js';
import type { Store } from '../core/store.js';
import { isPlain } from '../data/contents.js';
import { UsageError } from '../errors.js';
import { sharedBoxOf } from '../objects/construction.js';
import { boxedFieldsOf, type Declaration } from '../objects/declarations.js';
import { addedFieldsOf } from '../objects/fields.js';
import { readAdded } from '../objects/missing-fields.js';
import { sharedFieldOf } from '../objects/shared-fields.js';
import { fieldKey, slotOf } from '../objects/slots.js';
import { show } from '../options.js';
import { defaultIn, type FieldNotes, storedNameIn } from './field-notes.js';

export interface TableOfRows {
  readonly name: string;
  readonly store: Store | null;
  readonly notes?: FieldNotes;
}

/** What `row` has for `field`, whichever version of its class this thread has. */
export function fieldOf(row: object, field: string, { store, notes }: TableOfRows): unknown {
  const values = row as Record<string, unknown>;
  const added = store?.isDurable ? addedFieldsOf(row) : undefined;
  if (added === undefined && field in row) return values[field];
  const declared = boxedFieldsOf(Object.getPrototypeOf(row));
  if (declared.has(field)) return values[(declared.get(field) as Declaration).name];
  const storedAs = storedNameIn(row, field, notes);
  const boxed = declared.get(storedAs);
  const written = added === undefined || boxed !== undefined ? [] : readAdded(added, storedAs);
  if (written.length > 0) return written[0];
  const name = [boxed?.name, storedAs, field].find((each) => each !== undefined && each in row);
  return name === undefined ? defaultIn(row, field, notes) : values[name];
}

export function encodeFields(row: object, fields: readonly string[], table: TableOfRows): string {
  let text = '';
  for (const field of fields) {
    const value = fieldOf(row, field, table);
    text += encodePart(value) ?? refuseValue(table.name, field, value);
  }
  return text;
}

function refuseValue(table: string, field: string, value: unknown): never {
  throw new UsageError(
    `'${table}' cannot order a row whose '${field}' is ${show(value)}. Nothing was changed. It must be ${KEY_PARTS}.`,
  );
}

/** Throws if one of `fields` could change without a table of `store` hearing of it. */
export function checkFields(row: object, fields: readonly string[], { name: table, store }: TableOfRows): void {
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
  if (field.key in row || sharedFieldOf(row, slotOf(fieldKey(field.storedAs))) !== undefined) return true;
  const { readsWithoutBox } = field;
  Reflect.get(row, field.name);
  return field.readsWithoutBox > readsWithoutBox;
}
