// The boxed fields that a class declares, against which a stored object is read.
import { hide } from '../data/contents.js';
import { OptionError } from '../errors.js';

export interface Declaration {
  readonly name: string;
  readonly storedAs: string;
  /** The property under which a constructor puts its box. */
  readonly key: symbol;
  /** Null if it has no default. */
  readonly fallback: { readonly value: unknown } | null;
  /** How often it has been read on an object that had no box for it. That tells its accessor from a look-alike. */
  readonly readsWithoutBox: number;
}

interface Declared {
  readonly byStoredName: ReadonlyMap<string, Declaration>;
  /** The keys of the fields that may get their boxes only when they are first used. */
  readonly late: readonly symbol[];
}

/** On a prototype. It holds a function, so that a deep proxy does not wrap the map. */
const DECLARED = Symbol('declared fields');
const NONE: Declared = { byStoredName: new Map(), late: [] };

/** For a prototype or an object, with what it inherits. */
export function declaredBy(object: object): Declared {
  return DECLARED in object ? (object[DECLARED] as () => Declared)() : NONE;
}

/** A field replaces an inherited one of the same name. */
export function declare(prototype: object, field: Declaration, isLate: boolean): void {
  const { byStoredName, late } = declaredBy(prototype);
  const others = new Map([...byStoredName].filter(([, { name }]) => name !== field.name));
  const rival = others.get(field.storedAs);
  if (rival !== undefined) throw storedTwice(prototype.constructor.name, rival.name, field.name, field.storedAs);
  const declared: Declared = {
    byStoredName: others.set(field.storedAs, field),
    late: isLate ? [...late.filter((key) => key.description !== field.name), field.key] : late,
  };
  hide(prototype, DECLARED, () => declared);
}

const checked = new WeakSet<object>();

/** Throws for a clash of stored names that `declare` has missed, because a class was decorated after its subclass. */
export function checkInheritedNames(prototype: object): void {
  if (checked.has(prototype)) return;
  const { byStoredName } = declaredBy(prototype);
  const names = [...byStoredName.values()].map(({ name }) => name);
  for (let base = Object.getPrototypeOf(prototype); base !== null; base = Object.getPrototypeOf(base)) {
    for (const { name, storedAs } of declaredBy(base).byStoredName.values()) {
      const rival = names.includes(name) ? undefined : byStoredName.get(storedAs);
      if (rival !== undefined) throw storedTwice(prototype.constructor.name, name, rival.name, storedAs);
    }
  }
  checked.add(prototype);
}

export function storedTwice(className: string, first: string, second: string, storedAs: string): OptionError {
  return new OptionError(
    `${className}.${first} and ${className}.${second} would both be stored as '${storedAs}'. ` +
      'Remove one of them, or give it another storedAs.',
  );
}

const fieldByGetter = new WeakMap<object, Declaration>();
/** The latest fields of each name whose classes are not known yet. */
const awaitingClass = new Map<string, Declaration[]>();

/** A standard decorator does not see its class, so the field waits for `declareMembers`. */
export function declareLater(field: Declaration, getter: object): void {
  fieldByGetter.set(getter, field);
  awaitingClass.set(field.name, [...(awaitingClass.get(field.name) ?? []).slice(-7), field]);
}

/** On a method that a standard decorator has marked, the function that must be told of its class. */
export const ON_DECLARED: unique symbol = Symbol('on declared');

type Marked = { readonly [ON_DECLARED]?: (prototype: object, name: string) => void };

export function declareMethod(prototype: object, name: string, member: unknown): void {
  if (typeof member === 'function') (member as Marked)[ON_DECLARED]?.(prototype, name);
}

const searched = new WeakSet<object>();

/** Finds what standard decorators have put on `prototype` and on those that it inherits from. */
export function declareMembers(prototype: object | null): void {
  if (prototype === null || prototype === Object.prototype || searched.has(prototype)) return;
  const parent = Object.getPrototypeOf(prototype);
  declareMembers(parent);
  const isDeclared = (name: string): boolean =>
    [...declaredBy(prototype).byStoredName.values()].some((field) => field.name === name);
  for (const field of declaredBy(parent ?? {}).byStoredName.values()) {
    if (!isDeclared(field.name)) declare(prototype, field, false);
  }
  for (const [name, { get, set, value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    declareMethod(prototype, name, value);
    if (get === undefined || set === undefined) continue;
    const waiting = awaitingClass.get(name) ?? [];
    // Another decorator may have wrapped the getter.
    const field = fieldByGetter.get(get) ?? (isDeclared(name) ? undefined : waiting.at(-1));
    if (field === undefined) continue;
    declare(prototype, field, false);
    if (fieldByGetter.has(get) && waiting.includes(field)) waiting.splice(waiting.indexOf(field), 1);
  }
  searched.add(prototype);
}

const byEitherName = new WeakMap<Declared, ReadonlyMap<string, Declaration>>();

/** The boxed fields of a class, by their names and their stored names. */
export function boxedFieldsOf(prototype: object | null): ReadonlyMap<string, Declaration> {
  declareMembers(prototype);
  const declared = prototype === null ? NONE : declaredBy(prototype);
  let byName = byEitherName.get(declared);
  if (byName === undefined) {
    const { byStoredName } = declared;
    byName = new Map([...byStoredName, ...[...byStoredName.values()].map((field) => [field.name, field] as const)]);
    byEitherName.set(declared, byName);
  }
  return byName;
}
