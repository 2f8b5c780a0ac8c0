// Turning what a constructor makes into a shared object.

import { VersionedBox } from '../box.js';
import { active, current } from '../core/context.js';
import type { Store } from '../core/store.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { UnshareableError, UsageError } from '../errors.js';
import { type Class, defineConstant, type SharedClass, sharedClassOf } from './classes.js';
import { checkInheritedNames, storedTwice } from './declarations.js';
import { CHECK_LATER, type Checked } from './field-dependents.js';
import { foreignSymbolOf, giveSharedFields, hasOwnFields, useLateFields } from './fields.js';
import { nameAfterPlace } from './naming.js';
import { type Layout, layouts } from './shared-fields.js';
import { ADDED_FIELDS, identity, isFieldKey, storedNameOf } from './slots.js';
import { linkConstructed } from './table-links.js';

/** An object whose constructor is running, with the fields that it has so far. */
export class Construction {
  layout: Layout;
  readonly boxes: VBox[] = [];

  constructor(
    readonly store: Store,
    readonly sharedClass: SharedClass,
    /** Its value is the object, once that has turned up. */
    readonly box: VBox,
    readonly outer: Construction | null,
  ) {
    this.layout = sharedClass.layout;
  }

  /** Adds the field only if the last object of the class got it next, which settles all questions about it. */
  addLikelyField(key: symbol, value: unknown): boolean {
    const next = this.likelyWith(key);
    if (next?.hasPlainNames) this.addField(key, next.boxNames[this.boxes.length], value);
    return next?.hasPlainNames === true;
  }

  addField(key: symbol, boxName: string, value: unknown): VBox {
    const { store, boxes, sharedClass } = this;
    const object = this.box.value as object;
    if (boxes.length === 0 && !Object.isExtensible(object)) throw sealedEarly(sharedClass.name);
    nameAfterPlace(value, boxName);
    const box = store.newBox(BoxKind.Value, boxName);
    // This comes before the layout is chosen, since a getter in the value may add other fields.
    (current() as Transaction).create(box, store.admit(value, boxName));
    const layout = this.likelyWith(key) ?? this.layout.with(key, boxName);
    if (!layout.hasPlainNames && !isFieldKey(key)) throw notPublic(sharedClass.name, key);
    // If two fields have one stored name, `describe` refuses the object.
    const slot = layout.slots[boxes.length];
    if (layout.hasPlainNames || !this.layout.slots.includes(slot)) slot.add(object, box);
    if (boxes.length === 0) giveSharedFields(object, this);
    this.layout = layout;
    boxes.push(box);
    return box;
  }

  private likelyWith(key: symbol): Layout | undefined {
    const next = this.layout.likelyNext;
    return next?.keys[this.boxes.length] === key ? next : undefined;
  }
}

let innermost: Construction | null = null;

/** The box that is, or stands for, `value`. `undefined` unless it is a box or a shared object. */
export function sharedBoxOf(value: unknown): VBox | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (value instanceof VersionedBox) return value;
  return identity.get(value) ?? (innermost === null ? undefined : claim(value));
}

/**
 * `new` does not reveal its object before it returns. So the first object of the right class that turns up is taken to be
 * the one.
 */
function claim(object: object): VBox | undefined {
  for (let open = innermost; open !== null; open = open.outer) {
    if (open.box.value !== undefined || open.sharedClass.prototype !== Object.getPrototypeOf(object)) continue;
    open.box.value = object;
    identity.add(object, open.box);
    return open.box;
  }
  return undefined;
}

/** The construction of `object`, which is being given a field. An object that has fields already is not claimed. */
export function constructionOf(object: object): Construction | undefined {
  if (innermost === null) return undefined;
  if (innermost.box.value === undefined && !hasOwnFields(object)) sharedBoxOf(object);
  let open: Construction | null = innermost;
  while (open !== null && open.box.value !== object) open = open.outer;
  return open ?? undefined;
}

/** Makes the instance of `Class` that `make` returns a shared object. Runs in a synchronous transaction. */
export function construct<T extends object>(store: Store, Class: Class<T>, make: () => T): T {
  const sharedClass = sharedClassOf(Class);
  checkInheritedNames(sharedClass.prototype);
  const transaction = active as Transaction;
  const box = store.newBox(BoxKind.Object, sharedClass.name);
  transaction.create(box, undefined);

  const construction = new Construction(store, sharedClass, box, innermost);
  let object: T;
  innermost = construction;
  try {
    object = make();
    if (box.value !== object && sharedBoxOf(object) !== box) {
      throw new UnshareableError(
        `The constructor of ${Class.name} returned, or tried to share, another object than its own. ` +
          'Make other objects of the class with heap.new().',
      );
    }
    useLateFields(object, construction.layout.keys);
    if (store.isDurable && !sharedClass.name.startsWith('atom-stm.'))
      construction.addField(ADDED_FIELDS, sharedClass.name, undefined);
    transaction.write(box, describe(construction, object));
  } finally {
    innermost = construction.outer;
  }
  if (construction.boxes.length > 0) layouts.set(object, construction.layout);
  Object.freeze(object);
  linkConstructed(object, box);
  (object as Checked)[CHECK_LATER]?.();
  return object;
}

/** What an object's cell holds: its class, then its boxed fields and its constants, each as a count and pairs. */
function describe({ store, sharedClass: { name }, layout, boxes }: Construction, object: object): unknown[] {
  const { keys: fields, storedNames } = layout;
  const foreign = foreignSymbolOf(object);
  if (foreign !== undefined) throw notPublic(name, foreign);
  const constants = Object.keys(object);
  // The description lives until the commit, and an array that grows takes twice the room.
  const description: unknown[] = new Array(3 + 2 * (fields.length + constants.length));
  let at = 0;
  description[at++] = name;
  description[at++] = fields.length;
  for (let index = 0; index < fields.length; index++) {
    if (!layout.hasPlainNames) checkRenamed(name, fields[index], fields, store.isDurable ? constants : []);
    description[at++] = storedNames[index];
    description[at++] = boxes[index];
  }
  description[at++] = constants.length;
  for (const key of constants) {
    const value = (object as Record<string, unknown>)[key];
    description[at++] = key;
    description[at++] = typeof value === 'number' ? value : admitConstant(store, object, key, value, name);
  }
  return description;
}

function sealedEarly(className: string): UsageError {
  return new UsageError(
    `The constructor of ${className} seals or freezes its object, which then cannot get its boxes. ` +
      'Leave that out: heap.new() freezes the object afterwards.',
  );
}

function notPublic(className: string, key: symbol): UnshareableError {
  const path = `${className}[${String(key)}]`;
  return new UnshareableError(`Cannot share ${path}: a shared field needs a public name. Rename it.`, path);
}

/** Throws if a `storedAs` clashes with a constant or a subclass's field, which only a finished object shows. */
function checkRenamed(className: string, key: symbol, fields: readonly symbol[], constants: readonly string[]): void {
  const storedAs = storedNameOf(key) as string;
  if (storedAs === key.description) return;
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
