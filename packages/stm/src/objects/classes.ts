// What every thread must know of a shared class.

import { CopyOnRead, expose } from '../core/stored.js';
import { hide } from '../data/contents.js';
import { UnshareableError, UsageError } from '../errors.js';
import { show } from '../options.js';
import { Layout } from './shared-fields.js';

export type Class<T extends object = object> = abstract new (...args: never) => T;

export interface SharedClass {
  readonly name: string;
  readonly prototype: object;
  /** The layout of an object whose constructor has yet to assign a field. */
  readonly layout: Layout;
  /** An object of the class on which no constructor has run. It will get about `size` properties. */
  readonly makeEmpty: (size: number) => object;
}

/** True on an object of a durable heap for as long as this thread has not loaded its class. */
export const LACKS_CLASS: unique symbol = Symbol('lacks class');

const classByName = new Map<string, SharedClass>();
const classByPrototype = new WeakMap<object, SharedClass>();

/** Makes `Class` known as `name`, by which other threads find their own copy of it. */
export function registerClass(name: string, Class: Class, isNewVersion = false): void {
  const { prototype } = Class;
  if (!isNewVersion && classByName.has(name) && classByName.get(name)?.prototype !== prototype) {
    throw new UsageError(`Two classes are marked @Shared('${name}'). Give each a name of its own.`);
  }
  const shared: SharedClass = { name, prototype, layout: Layout.empty(false), makeEmpty: emptyMaker(prototype) };
  classByName.set(name, shared);
  classByPrototype.set(prototype, shared);
}

/**
 * V8 gives a constructor's objects room for the assignments in its source and eight more, and then takes back what the
 * first few have not used. The first few may all be empty still, so a model object shows V8 how much they will need.
 */
function emptyMaker(prototype: object): (size: number) => object {
  function Empty(this: Record<string, 0>, isNever?: true): void {
    if (isNever) this.a = this.b = this.c = this.d = this.e = this.f = this.g = this.h = this.i = this.j = 0;
  }
  Empty.prototype = prototype;
  const make = (): object => new (Empty as unknown as new () => object)();
  let model: object | undefined;
  return (size) => {
    if (model === undefined) {
      model = make();
      for (let index = 0; index < size; index++) hide(model, Symbol(), 0);
    }
    return make();
  };
}

export function sharedClasses(): Iterable<SharedClass> {
  return classByName.values();
}

export function findClass(name: string): SharedClass | undefined {
  return classByName.get(name);
}

export function classNamed(name: string): SharedClass {
  const shared = classByName.get(name);
  if (shared !== undefined) return shared;
  throw new UsageError(
    `This thread has not loaded the class marked @Shared('${name}'). Import its module here before reading such objects.`,
  );
}

export function sharedClassOf(Class: Class): SharedClass {
  const shared = typeof Class === 'function' ? classByPrototype.get(Class.prototype) : undefined;
  if (shared !== undefined) return shared;
  throw new UnshareableError(
    `${show(Class)} is not a shared class. Mark it @Shared('Name'): a subclass needs a mark of its own.`,
  );
}

/** Gives an object a constant from its stored form. */
export function defineConstant(object: object, key: string, stored: unknown): void {
  if (stored instanceof CopyOnRead) {
    Object.defineProperty(object, key, { get: () => expose(stored), enumerable: true, configurable: true });
  } else if (key in object && !Object.hasOwn(object, key)) {
    // Assigning would call an inherited setter, such as that of `__proto__`.
    Object.defineProperty(object, key, { value: stored, enumerable: true, configurable: true, writable: true });
  } else {
    (object as Record<string, unknown>)[key] = stored;
  }
}
