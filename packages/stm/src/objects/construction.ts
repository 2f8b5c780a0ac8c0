// Turning what a constructor makes into a shared object.

import { VersionedBox } from '../box.js';
import { active } from '../core/context.js';
import type { Store } from '../core/store.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { hide } from '../data/contents.js';
import { UnshareableError } from '../errors.js';
import { type Class, defineConstant, Identity, type SharedClass, sharedClassOf } from './classes.js';
import { storedTwice } from './declarations.js';
import { CHECK_LATER, type Checked } from './field-dependents.js';
import { symbolsOf } from './fields.js';
import { nameAfterPlace } from './naming.js';
import { ADDED_FIELDS, storedNameOf } from './slots.js';
import { linkConstructed } from './table-links.js';

interface Construction {
  readonly sharedClass: SharedClass;
  readonly box: VBox;
  readonly outer: Construction | null;
}

let innermost: Construction | null = null;

/** The box that is, or stands for, `value`. `undefined` unless it is a box or a shared object. */
export function sharedBoxOf(value: unknown): VBox | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (value instanceof VersionedBox) return value;
  return Identity.of(value) ?? (innermost === null ? undefined : claim(value));
}

/**
 * `new` does not reveal its object before it returns. So the first object of the right class that turns up is taken to be
 * the one.
 */
function claim(object: object): VBox | undefined {
  for (let open = innermost; open !== null; open = open.outer) {
    if (open.box.value !== undefined || open.sharedClass.prototype !== Object.getPrototypeOf(object)) continue;
    open.box.value = object;
    Identity.give(object, open.box);
    return open.box;
  }
  return undefined;
}

/** Makes the instance of `Class` that `make` returns a shared object. Runs in a synchronous transaction. */
export function construct<T extends object>(store: Store, Class: Class<T>, make: () => T): T {
  const sharedClass = sharedClassOf(Class);
  const transaction = active as Transaction;
  const box = store.newBox(BoxKind.Object, sharedClass.name);
  transaction.create(box, undefined);

  const outer = innermost;
  innermost = { sharedClass, box, outer };
  try {
    const object = make();
    if (sharedBoxOf(object) !== box) {
      throw new UnshareableError(
        `The constructor of ${Class.name} returned, or tried to share, another object than its own. ` +
          'Make other objects of the class with heap.new().',
      );
    }
    if (store.isDurable && !sharedClass.name.startsWith('atom-stm.')) leaveRoomForFields(store, sharedClass, object);
    transaction.write(box, describe(store, sharedClass, object));
    Object.freeze(object);
    linkConstructed(object, box);
    (object as Checked)[CHECK_LATER]?.();
    return object;
  } finally {
    innermost = outer;
  }
}

function leaveRoomForFields(store: Store, { name }: SharedClass, object: object): void {
  // The fields that get their boxes at their first use must have them by now.
  symbolsOf(object);
  const added = store.newBox(BoxKind.Value, name);
  (active as Transaction).create(added, undefined);
  hide(object, ADDED_FIELDS, added);
}

/** What an object's cell holds: its class, then its boxed fields and its constants, each as a count and pairs. */
function describe(store: Store, { name }: SharedClass, object: object): unknown[] {
  const own = object as Record<string | symbol, unknown>;
  const fields = symbolsOf(object);
  const constants = Object.keys(object);
  // The description lives until the commit, and an array that grows takes twice the room.
  const description: unknown[] = new Array(3 + 2 * (fields.length + constants.length));
  let at = 0;
  description[at++] = name;
  description[at++] = fields.length;
  for (const key of fields) {
    const storedAs = storedNameOf(key);
    if (storedAs === undefined) {
      const path = `${name}[${String(key)}]`;
      throw new UnshareableError(`Cannot share ${path}: a shared field needs a public name. Rename it.`, path);
    }
    if (storedAs !== key.description) checkRenamed(name, key, fields, store.isDurable ? constants : []);
    description[at++] = storedAs;
    description[at++] = own[key];
  }
  description[at++] = constants.length;
  for (const key of constants) {
    const value = own[key];
    description[at++] = key;
    description[at++] = typeof value === 'number' ? value : admitConstant(store, object, key, value, name);
  }
  return description;
}

/** Throws if a `storedAs` clashes with a constant or a subclass's field, which only a finished object shows. */
function checkRenamed(className: string, key: symbol, fields: readonly symbol[], constants: readonly string[]): void {
  const storedAs = storedNameOf(key) as string;
  const field = fields.find((other) => other !== key && storedNameOf(other) === storedAs);
  const rival = field?.description ?? constants.find((constant) => constant === storedAs);
  if (rival !== undefined) throw storedTwice(className, rival, key.description as string, storedAs);
}

function admitConstant(store: Store, object: object, key: string, value: unknown, className: string): unknown {
  const place = `${className}.${key}`;
  const stored = store.admit(value, place);
  nameAfterPlace(stored, place);
  if (stored !== value) defineConstant(object, key, stored);
  return stored;
}
