// Where an object keeps the boxes of its fields, and what makes it behave like data all the same.
import { FOR_TABLES, type VBox } from '../core/vbox.js';
import { CONTENTS, disguise, hide, isPlain, propertiesOf } from '../data/contents.js';
import { jsonOf } from '../data/json.js';
import { INSPECT, whyUnreadable } from '../data/printing.js';
import { StmError } from '../errors.js';
import type { InspectOptionsStylized } from '../platform.js';
import { change, query } from '../run/atomic.js';
import { LACKS_CLASS } from './classes.js';
import { declaredBy } from './declarations.js';
import { findMissing } from './missing-fields.js';
import { giveLayout, isDecoded, type Layout, layoutOf, SELF, sharedFieldOf } from './shared-fields.js';
import { ADDED_FIELDS, isFieldKey } from './slots.js';

type Values = Record<string, unknown>;

/**
 * The one enumerable property that boxed fields add to an object. It gives and takes their values, so `Object.assign`
 * copies those and not the boxes, and `assert.deepEqual` compares them.
 */
const VALUES = Symbol('boxed fields');

/** Instances of these classes have state besides their properties, so `behaveLikeData` leaves them alone. */
const EXOTIC = [Array, Map, Set, Date, Object.getPrototypeOf(Int8Array)];

/** False for a record that was spread from such an object, which has only the values. */
export function hasBoxedFields(object: object): boolean {
  return VALUES in object && !isPlain(object);
}

export function hasOwnFields(object: object): boolean {
  return Object.hasOwn(object, VALUES);
}

export function addedFieldsOf(object: object): VBox<Values | undefined> | undefined {
  return partOf(object, ADDED_FIELDS) as VBox<Values | undefined> | undefined;
}

/** What `object` has under one of its `symbolsOf`. */
export function partOf(object: object, key: symbol): unknown {
  const own = (object as Record<symbol, unknown>)[key];
  const layout = own === undefined ? layoutOf(object) : undefined;
  const at = layout === undefined ? -1 : layout.keys.indexOf(key);
  return at < 0 ? own : sharedFieldOf(object, (layout as Layout).slots[at]);
}

/** The keys of all the object's fields, and the symbols of its other own properties. */
export function symbolsOf(object: object): symbol[] {
  const symbols = ownSymbolsOf(object);
  // No field can get a box on an object that is decoded or stored.
  if (isDecoded(object) || symbols.includes(ADDED_FIELDS)) return symbols;
  return useLateFields(object, symbols) ? ownSymbolsOf(object) : symbols;
}

function ownSymbolsOf(object: object): symbol[] {
  const symbols: symbol[] = [];
  for (const key of Object.getOwnPropertySymbols(object)) {
    if (key === SELF) symbols.push(...(layoutOf(object)?.keys ?? []));
    else if (key !== VALUES) symbols.push(key);
  }
  return symbols;
}

/** Reads the fields that get their boxes at their first use, and are not among `keys`. Returns whether there were any. */
export function useLateFields(object: object, keys: readonly symbol[]): boolean {
  let hasRead = false;
  for (const key of declaredBy(object).late) {
    if (keys.includes(key)) continue;
    Reflect.get(object, key.description as string);
    hasRead = true;
  }
  return hasRead;
}

/** An own symbol of a shared object that is not the library's. */
export function foreignSymbolOf(object: object): symbol | undefined {
  return Object.getOwnPropertySymbols(object).find((key) => key !== SELF && key !== VALUES);
}

export function giveSharedFields(object: object, holder: { readonly layout: Layout }): void {
  giveLayout(object, holder);
  showValues(object);
}

/** The box of a thread-local object is a property, so that a deep copy of the object gets one of its own. */
export function attachLocalField(object: object, key: symbol, box: VBox): void {
  hide(object, key, box);
  // If `object` is a class, the field is a static one.
  if (!hasOwnFields(object) && typeof object !== 'function') showValues(object);
}

function showValues(object: object): void {
  Object.defineProperty(object, VALUES, OWN_VALUES);
  if (!(CONTENTS in object)) behaveLikeData(Object.getPrototypeOf(object));
}

/** Gives a class the methods for JSON, `toJS` and `console.log` that it does not have of its own. */
export function behaveLikeData(prototype: object): void {
  if (CONTENTS in prototype || EXOTIC.some((Class) => prototype instanceof Class)) return;
  Reflect.defineProperty(prototype, VALUES, { set: assignValues, configurable: true });
  for (const [key, method] of [
    [CONTENTS, contents],
    ['toJSON', toJSON],
    [INSPECT, standIn],
  ] as const) {
    if (!(key in prototype))
      Reflect.defineProperty(prototype, key, { value: method, writable: true, configurable: true });
  }
}

/** The values of the boxed fields, by name. `read` wraps the reading of each field. */
function valuesOf(object: object, read: (get: () => unknown) => unknown = (get) => get()): Values {
  const keys = symbolsOf(object).filter((key) => isFieldKey(key) && key !== ADDED_FIELDS);
  const added = addedFieldsOf(object);
  const { byStoredName } = declaredBy(object);
  const hasStoredNames = isDecoded(object);
  const lacksClass = added !== undefined && Reflect.get(object, LACKS_CLASS);
  return query(() => {
    const values = new Map<string, unknown>();
    for (const key of keys) {
      const stored = key.description as string;
      const name = hasStoredNames ? byStoredName.get(stored)?.name : stored;
      // Fields that its class has lost are kept for the processes that still have them.
      if (name === undefined && added !== undefined && !lacksClass) continue;
      values.set(
        name ?? stored,
        read(() => (partOf(object, key) as VBox).get()),
      );
    }
    if (added === undefined) return Object.fromEntries(values);
    if (lacksClass) {
      const { [FOR_TABLES]: _links, ...later } = (read(() => added.get()) ?? {}) as Values;
      return { ...Object.fromEntries(values), ...later };
    }
    for (const field of byStoredName.values()) {
      if (values.has(field.name)) continue;
      const found = read(() => findMissing(object, added, field));
      // In place of a list, `read` may give the reason why there is none.
      for (const value of Array.isArray(found) ? found : [found]) values.set(field.name, value);
    }
    return Object.fromEntries(values);
  });
}

const sources = new WeakMap<Values, object>();

const OWN_VALUES: PropertyDescriptor = {
  get(this: object): Values | undefined {
    try {
      const values = valuesOf(this);
      sources.set(values, this);
      return values;
    } catch (error) {
      // The constants of a freed object can still be spread.
      if (error instanceof StmError) return undefined;
      throw error;
    }
  },
  set: assignValues,
  enumerable: true,
  configurable: true,
};

/**
 * The object's own values are ignored: in `Object.assign(show, { ...show, price })` they come last, and would undo the
 * change.
 */
function assignValues(this: object, values: Values | undefined): void {
  if (sources.get(values as Values) !== this) change(() => void Object.assign(this, values));
}

function contents(this: object): Values {
  return { ...propertiesOf(this), ...valuesOf(this) };
}

function toJSON(this: object, key?: string): Values {
  return jsonOf(this, key, () => (key === undefined ? contents.call(this) : disguise(contents.call(this), this)));
}

/** Node finds a cycle by meeting the same object again, so one call of `inspect` must get the same each time. */
const standIns = new WeakMap<object, WeakRef<object>>();

/** An object of the same class with ordinary fields, which Node then prints like any other. */
function standIn(this: object): object {
  const shown = standIns.get(this)?.deref() ?? Object.create(Object.getPrototypeOf(this));
  standIns.set(this, new WeakRef(shown));
  for (const key of Reflect.ownKeys(shown)) delete shown[key];
  const values = Object.entries(valuesOf(this, readForPrinting));
  for (const key of [...Object.getOwnPropertyNames(this), ...symbolsOf(this).filter((each) => !isFieldKey(each))]) {
    const descriptor = Object.getOwnPropertyDescriptor(this, key);
    Object.defineProperty(shown, key, { ...descriptor, configurable: true });
    // A decoded object has setters only for the boxed fields that have become constants.
    if (isDecoded(this) && descriptor?.set && descriptor.enumerable)
      values.push([key as string, readForPrinting(descriptor.get as () => unknown)]);
  }
  for (const [name, value] of values)
    Object.defineProperty(shown, name, { value, enumerable: true, configurable: true });
  hide(shown, INSPECT, undefined);
  if (Symbol.toStringTag in this) hide(shown, Symbol.toStringTag, this[Symbol.toStringTag]);
  return shown;
}

function readForPrinting(get: () => unknown): unknown {
  try {
    return get();
  } catch (error) {
    const text = whyUnreadable(error);
    return { [INSPECT]: (_depth: number, options: InspectOptionsStylized) => options.stylize(text, 'special') };
  }
}
