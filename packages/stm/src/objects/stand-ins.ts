// What a reference gives when this thread cannot make the object itself.

import { freed } from '../core/refusals.js';
import type { VBox } from '../core/vbox.js';
import { INSPECT } from '../data/printing.js';
import { classNamed, findClass, LACKS_CLASS } from './classes.js';
import { identity } from './slots.js';

/** What promises and Immutable.js look for on any value. */
function isDuckTypingKey(key: string | symbol): boolean {
  return typeof key === 'symbol' || /^(?:then|valueOf|equals|hashCode|@@.*)$/.test(key);
}

class FreedObject {
  [INSPECT](): string {
    return '[freed object]';
  }
}

/** Stands for an object that was freed before this thread ever saw it. Any use of the stand-in throws. */
export function freedStandIn(box: VBox): object {
  const refuse = (): never => {
    throw freed(box);
  };
  const standIn = new Proxy(new FreedObject(), {
    get: (target, key) => (isDuckTypingKey(key) ? Reflect.get(target, key) : refuse()),
    set: refuse,
  });
  identity.add(standIn, box);
  return standIn;
}

const prototypeByName = new Map<string, object>();

/**
 * An empty object of a class that only another deployment may have, so that what refers to it can still be read and
 * written back, and exported. Its methods and boxed fields throw until the class is loaded.
 */
export function emptyOfUnknownClass(name: string): object {
  if (!prototypeByName.has(name)) prototypeByName.set(name, unknownClassPrototype(name));
  return Object.create(prototypeByName.get(name) as object);
}

function unknownClassPrototype(name: string): object {
  const blank = Object.defineProperty({}, LACKS_CLASS, { get: () => findClass(name) === undefined });
  const holderOf = (key: string | symbol, isUse: boolean): object => {
    const prototype = (isUse ? classNamed(name) : findClass(name))?.prototype;
    return prototype !== undefined && key in prototype ? prototype : blank;
  };
  return new Proxy(blank, {
    get: (_, key, object) =>
      Reflect.get(holderOf(key, !(isDuckTypingKey(key) || key === 'toJSON' || key in blank)), key, object),
    // The object is frozen once it has its constants. Only a write after that needs the class.
    set: (_, key, value, object) => Reflect.set(holderOf(key, !Object.isExtensible(object)), key, value, object),
    has: (_, key) => key in holderOf(key, false),
    getPrototypeOf: () => findClass(name)?.prototype ?? Object.prototype,
  });
}
