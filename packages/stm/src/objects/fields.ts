// Where an object keeps the boxes of its fields, and what makes it behave like data all the same.
import type { VBox } from '../core/vbox.js';
import { CONTENTS, disguise, hide, propertiesOf } from '../data/contents.js';
import { jsonOf } from '../data/json.js';
import { INSPECT, whyUnreadable } from '../data/printing.js';
import { StmError } from '../errors.js';
import type { InspectOptionsStylized } from '../platform.js';
import { change, query } from '../run/atomic.js';
import { LACKS_CLASS } from './classes.js';
import { Decoded, decodedFieldOf, SELF } from './decoded-fields.js';
import { fieldKey, isFieldKey, slotOf } from './slots.js';

type Values = Record<string, unknown>;

/**
 * The one trace of the fields that is enumerable. It gives and takes their values, so `Object.assign` copies those and
 * not the boxes, and `assert.deepEqual` compares them.
 */
const VALUES = Symbol('boxed fields');
/** On a prototype, the keys of the fields that may get their boxes only when they are first used. */
const LATE = Symbol('late fields');

/** Their instances are more than their properties. */
const EXOTIC = [Array, Map, Set, Date, Object.getPrototypeOf(Int8Array)];

/**
 * A durable object outlives the version of its class that made it. It has one more box, whose value is a record of the
 * fields that it was made without.
 */
export const ADDED_FIELDS: symbol = fieldKey('#added');

export function addedFieldsOf(object: object): VBox<Values | undefined> | undefined {
  const known = object as Record<symbol, VBox<Values | undefined> | undefined>;
  return known[SELF] === undefined ? known[ADDED_FIELDS] : (partOf(object, ADDED_FIELDS) as VBox<Values | undefined>);
}

/** What `object` has under one of its `symbolsOf`. */
export function partOf(object: object, key: symbol): unknown {
  const own = (object as Record<symbol, unknown>)[key];
  return own === undefined && isFieldKey(key) ? decodedFieldOf(object, slotOf(key)) : own;
}

/** The keys of all the object's fields, and the symbols of its other own properties. */
export function symbolsOf(object: object): symbol[] {
  const symbols: symbol[] = [];
  for (const key of Object.getOwnPropertySymbols(object)) {
    if (key === SELF) for (const slot of Decoded.layoutOf(Reflect.get(object, SELF)).slots) symbols.push(slot.key);
    else if (key !== VALUES) symbols.push(key);
  }
  for (const key of lateFieldsOf(object)) {
    if (symbols.includes(key)) continue;
    Reflect.get(object, key.description as string);
    if (Object.hasOwn(object, key)) symbols.push(key);
  }
  return symbols;
}

/** The box is a property, so that a deep copy of the object gets one of its own. */
export function attachField(object: object, key: symbol, box: VBox): void {
  hide(object, key, box);
  // The fields of a class are static ones.
  if (!Object.hasOwn(object, VALUES) && typeof object !== 'function') showValues(object);
}

export function showValues(object: object): void {
  Object.defineProperty(object, VALUES, OWN_VALUES);
  if (!(CONTENTS in object)) behaveLikeData(Object.getPrototypeOf(object));
}

export function addLateField(prototype: object, name: string): void {
  hide(prototype, LATE, [...new Set(lateFieldsOf(prototype)).add(fieldKey(name))]);
}

function lateFieldsOf(object: object): symbol[] {
  return LATE in object ? (object[LATE] as symbol[]) : [];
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

function valuesOf(object: object, read: (box: VBox) => unknown): Values {
  const keys = symbolsOf(object).filter(isFieldKey);
  const added = addedFieldsOf(object);
  return query(() => {
    const values = Object.fromEntries(keys.map((key) => [key.description, read(partOf(object, key) as VBox)]));
    if (added === undefined) return values;
    const { [ADDED_FIELDS.description as string]: later, ...first } = values;
    const all = { ...first, ...(later as Values) };
    if (Reflect.get(object, LACKS_CLASS)) return all;
    // Fields that its class has lost are kept for the processes that still have them.
    return Object.fromEntries(Object.entries(all).filter(([name]) => name in object));
  });
}

const sources = new WeakMap<Values, object>();

const OWN_VALUES: PropertyDescriptor = {
  get(this: object): Values | undefined {
    try {
      const values = valuesOf(this, (box) => box.get());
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

/** Its own values are passed over: in `Object.assign(show, { ...show, price })` they come last, and would undo the change. */
function assignValues(this: object, values: Values | undefined): void {
  if (sources.get(values as Values) !== this) change(() => void Object.assign(this, values));
}

function contents(this: object): Values {
  return { ...propertiesOf(this), ...valuesOf(this, (box) => box.get()) };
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
    Object.defineProperty(shown, key, { ...Object.getOwnPropertyDescriptor(this, key), configurable: true });
  }
  for (const [name, value] of values)
    Object.defineProperty(shown, name, { value, enumerable: true, configurable: true });
  hide(shown, INSPECT, undefined);
  if (Symbol.toStringTag in this) hide(shown, Symbol.toStringTag, this[Symbol.toStringTag]);
  return shown;
}

function readForPrinting(box: VBox): unknown {
  try {
    return box.get();
  } catch (error) {
    const text = whyUnreadable(error);
    return { [INSPECT]: (_depth: number, options: InspectOptionsStylized) => options.stylize(text, 'special') };
  }
}
