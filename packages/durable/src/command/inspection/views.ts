// A stored value as its program sees it: a box is its value, an object its fields, and a collection its items.
import { BoxKind } from '@atom-stm/stm/replication';
import { type Collection, collectionOf, listOf, mapOf } from '../contents/collections.js';
import { asDamageIn } from '../contents/contents.js';
import { boxedFieldsOf, nodesOf, RESERVED_CLASS } from '../contents/layouts.js';
import { containerFor, isRecord, type Pair, Thing } from '../contents/thing.js';
import { tableRowsOf } from '../contents/tx-tables.js';

export const HOLE: unique symbol = Symbol('hole');

/** The view of a value that holds others. */
export interface View extends Collection {
  /** The value's class, unless it is a plain array or record. */
  readonly type?: string;
  /** Whether its keys are the names of fields. */
  readonly hasFields?: boolean;
}

/** `undefined` if `value`, which must be unboxed, holds no other value. */
export function viewOf(value: unknown): View | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (value instanceof Thing) return value.kind === BoxKind.Object && value.isDefined ? objectView(value) : undefined;
  if (Array.isArray(value)) return listOf(Array.from(value, (item, at) => (at in value ? item : HOLE)));
  if (isRecord(value)) return fieldsView(Object.entries(value));
  const container = containerFor(value);
  if (container === undefined) return undefined;
  const items = [...(value as Iterable<Pair>)];
  const { name: type, keyed } = container;
  return keyed ? { type, size: items.length, isKeyed: true, entries: () => items } : { type, ...listOf(items) };
}

export function fieldsView(fields: readonly Pair<string>[], type?: string): View {
  return { type, size: fields.length, isKeyed: true, hasFields: true, entries: () => fields };
}

function objectView(thing: Thing): View {
  const { object } = thing;
  const { className, constants } = object;
  return asDamageIn(
    () => thing.label,
    () => {
      const rows = tableRowsOf(object);
      if (rows !== undefined) return { type: 'TxTable', ...mapOf(rows.byKey) };
      const nodes = nodesOf(object);
      if (nodes === undefined) return fieldsView([...constants, ...boxedFieldsOf(object)], className);
      return { type: className.slice(RESERVED_CLASS.length), ...collectionOf(className, nodes) };
    },
  );
}
