// The two places for a field's box. A thread-local object has it in a hidden property. A shared one has it in a
// slot: a private field, which can still be written when the object is frozen.
import type { VBox } from '../core/vbox.js';

export interface Slot<Content = unknown> {
  readonly key: symbol;
  add(object: object, content: Content): void;
  /** `undefined` if `object` does not have this slot. */
  get(object: object): Content | undefined;
  set(object: object, content: Content): void;
  /** Evaluates code that may name the slot as `#content`. Throws where making code from strings is forbidden. */
  compile(source: string): unknown;
}

const keyOfField = new Map<string, symbol>();
const storedNameOfKey = new Map<symbol, string>();
const slotOfKey = new Map<symbol, Slot>();

/** The property under which an object keeps the box of a field. Its description is the field's name. */
export function fieldKey(field: string, storedAs: string = field): symbol {
  const id = storedAs === field ? field : `${field}\0${storedAs}`;
  let key = keyOfField.get(id);
  if (key === undefined) {
    key = Symbol(field);
    keyOfField.set(id, key);
    storedNameOfKey.set(key, storedAs);
  }
  return key;
}

/**
 * A durable object outlives the version of its class that made it. It has one more box, whose value is a record of the
 * fields that it was made without.
 */
export const ADDED_FIELDS: symbol = fieldKey('#added');

/** The name that a heap has for a field. `undefined` for a private one, and for any other symbol. */
export function storedNameOf(key: symbol): string | undefined {
  return storedNameOfKey.get(key);
}

export function isFieldKey(key: symbol): boolean {
  return storedNameOfKey.has(key);
}

/** The fields of one stored name have the same slot, so a thread can decode an object whose class it lacks. */
export function slotOf(key: symbol): Slot {
  let slot = slotOfKey.get(key);
  if (slot === undefined) {
    slot = newSlot(key);
    if (isFieldKey(key)) slotOfKey.set(key, slot);
  }
  return slot;
}

let compiled = 0;

/** Closures of one function share what V8 learns of them, so each source is made to differ from all others. */
export function distinct(source: string): string {
  return `${source} // ${compiled++}`;
}

/** The base of a class that adds its private fields to an object that exists. */
class Given {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is how a private field gets onto an existing object
    return object;
  }
}

/** Ties a shared object to the box that stands for it: invisibly, and faster than a WeakMap. */
export const identity: Slot<VBox> = /* @__PURE__ */ newSlot(Symbol('identity'));

export function newSlot<Content>(key: symbol): Slot<Content> {
  try {
    const source = `return class Slot extends Given {
      static key = key;
      #content;
      constructor(object, content) { super(object); this.#content = content; }
      static add(object, content) { new Slot(object, content); }
      static get(object) { return #content in object ? object.#content : undefined; }
      static set(object, content) { object.#content = content; }
      static compile(source) { return eval(source); }
    }`;
    return new Function('Given', 'key', distinct(source))(Given, key);
  } catch (refusal) {
    // Making code from strings is forbidden, by a flag of Node's or a browser's policy.
    return class Plain extends Given {
      static readonly key = key;
      #content: Content | undefined;
      static add(object: object, content: Content): void {
        new Plain(object).#content = content;
      }
      static get(object: object): Content | undefined {
        return #content in object ? object.#content : undefined;
      }
      static set(object: object, content: Content): void {
        (object as Plain).#content = content;
      }
      static compile(): never {
        throw refusal;
      }
    };
  }
}
