// Copying a value in: the check that it can be shared, and the frozen copy that a write set holds until commit.

import type { Store } from '../core/store.js';
import { CopyOnRead } from '../core/stored.js';
import { sharedBoxOf } from '../objects/construction.js';
import { BINARY_TYPES, type Binary, binaryTypeOf, bytesOf } from './binary.js';
import { DATE, prototypeHere } from './realms.js';
import { type FieldCopier, type Fields, hasOwn, isPlain, setOwn } from './records.js';
import { Excess, Refusal, refusalOfInstance, type Step, within } from './refusal.js';
import { Shape } from './shapes.js';
import { CONTAINERS, type Container, containerOf, Unhashed } from './tags.js';

const MAX_DEPTH = 1000;
/** The most elements, properties and entries in one value. A part that is there twice is stored, and counts, twice. */
const MAX_PARTS = 2 ** 24;
/** The most characters and bytes in its strings and binary data. */
const MAX_BULK = 2 ** 30;
/** An object with this many parts is copied only once, so a value that doubles at each level is soon refused. */
const LARGE_PARTS = 1024;
/** A cycle is looked for only from this depth on, which keeps other values cheap. */
const CYCLE_DEPTH = 12;
const NOTHING: readonly unknown[] = Object.freeze([]);

/**
 * The stored form of `value` in `store`. `name` starts the path in an error. `before` is a stored value that it may
 * have been made from: the parts that it has from that, in their old places, are frozen already and need no copy.
 */
export function admit(value: unknown, store: Store, name = 'value', before?: unknown): unknown {
  const type = typeof value;
  if (value === null || (type !== 'object' && type !== 'function' && type !== 'symbol')) return value;
  return Copier.run(value, before, store, name);
}

export function copyOnRead(value: unknown): CopyOnRead {
  return new CopyOnRead(value, copyOut);
}

/** The stored value that a decoder's draft stands for. */
export function completeDraft(draft: unknown): unknown {
  return draft instanceof CopyOnRead ? copyOnRead(copyOut(draft.value)) : copyOut(draft);
}

function copyOut(value: unknown): unknown {
  return Copier.run(value, undefined, null, 'value');
}

/** What copying a large object at some depth came to. */
interface Copied {
  readonly copy: object;
  readonly depth: number;
  readonly parts: number;
  readonly bulk: number;
}

class Copier implements FieldCopier {
  /** Null while the copier is in use, since a getter may start another copy, and after a copy has thrown. */
  private static spare: Copier | null = null;
  /** Null when copying a value that has been checked before. */
  store: Store | null = null;
  private sawMutable = false;
  /** Whether a getter has deleted a property that was yet to be copied. */
  private hasLostKeys = false;
  private parts = 0;
  private bulk = 0;
  private large: Map<object, Copied> | null = null;
  /** The containers being copied that lie at `CYCLE_DEPTH` or below. */
  private readonly deep = new Set<object>();

  /** The stored form of `value`, or with no `store` a reader's copy of it. */
  static run(value: unknown, before: unknown, store: Store | null, name: string): unknown {
    const copier = Copier.spare ?? new Copier();
    Copier.spare = null;
    copier.store = store;
    let copy: unknown;
    try {
      copy = copier.copy(value, before, 0);
    } catch (error) {
      throw error instanceof Refusal ? error.toError(name) : error;
    }
    const needsCopies = copier.sawMutable && store !== null;
    copier.sawMutable = copier.hasLostKeys = false;
    copier.parts = copier.bulk = 0;
    copier.store = copier.large = null;
    Copier.spare = copier;
    return needsCopies ? copyOnRead(copy) : copy;
  }

  /** Copies `part`, which `record` has under `key`. `before` is what that record replaces. */
  copyField(record: Fields, key: string, part: unknown, before: Fields | undefined, depth: number): unknown {
    if (part === undefined && !hasOwn.call(record, key)) this.hasLostKeys = true;
    const mayShare = typeof part === 'object' && before !== undefined && hasOwn.call(before, key);
    try {
      return this.copy(part, mayShare ? before[key] : undefined, depth + 1);
    } catch (error) {
      throw within(record, key, error);
    }
  }

  private copyItem(container: object, step: Step, item: unknown, before: unknown, depth: number): unknown {
    try {
      return this.copy(item, before, depth + 1);
    } catch (error) {
      throw within(container, step, error);
    }
  }

  private copy(value: unknown, before: unknown, depth: number): unknown {
    if (typeof value !== 'object') return this.checkPrimitive(value);
    if (value === null || value === before) return value;
    const isArray = Array.isArray(value);
    // This comes first because asking for a prototype is a call into V8's runtime.
    if (!isArray && this.isReference(value)) return value;
    let prototype = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype && prototype !== Array.prototype && prototype !== null)
      prototype = prototypeHere(value);

    const known = this.large?.get(value);
    // An object that is met deeper than where it was checked might exceed the depth limit.
    if (known !== undefined && depth <= known.depth) {
      this.count(known.parts, known.bulk);
      return known.copy;
    }

    const { parts, bulk } = this;
    if (depth >= CYCLE_DEPTH) this.enterDeep(value, depth);
    let copy: object;
    if (isArray && prototype === Array.prototype)
      copy = this.copyArray(value, Array.isArray(before) ? before : NOTHING, depth);
    else if (prototype !== Object.prototype && prototype !== null) copy = this.copyOther(value, prototype, depth);
    else {
      const code = this.checkRecord(value as Fields).codeFor(prototype);
      copy = code.copy(this, value as Fields, isPlain(before, prototype) ? before : undefined, depth);
      if (this.hasLostKeys) copy = withKeysOf(value, copy as Fields);
    }
    if (depth >= CYCLE_DEPTH) this.deep.delete(value);
    // A reader's copy can be changed, so no two of its parts may be the same object.
    if (this.parts - parts >= LARGE_PARTS && depth > 0 && this.store !== null) {
      this.large ??= new Map();
      this.large.set(value, { copy, depth, parts: this.parts - parts, bulk: this.bulk - bulk });
    }
    return copy;
  }

  private checkPrimitive(value: unknown): unknown {
    if (typeof value === 'string') this.count(0, value.length);
    else if (typeof value === 'symbol') throw new Refusal('a symbol', 'Use a string');
    else if (typeof value === 'function')
      throw new Refusal('a function', 'Store data, and keep behaviour in a @Shared class');
    return value;
  }

  private checkRecord(record: Fields): Shape {
    const symbols = Object.getOwnPropertySymbols(record);
    if (symbols.length > 0 && symbols.some(Object.prototype.propertyIsEnumerable, record))
      throw new Refusal('an object with a symbol for a key', 'Use string keys');
    const shape = Shape.of(record);
    this.count(shape.size, 0);
    return shape;
  }

  private copyArray(array: readonly unknown[], before: readonly unknown[], depth: number): readonly unknown[] {
    const { length } = array;
    this.count(length, 0);
    const copy: unknown[] = new Array(length);
    // Each old element has one place, from the front or from the back, so that the copy is still a tree.
    let [end, oldEnd] = [length, before.length];
    while (end > 0 && oldEnd > 0 && isSamePart(array[end - 1], before[oldEnd - 1])) copy[--end] = before[--oldEnd];
    for (let index = 0; index < end; index++) {
      const element = array[index];
      const old = index < oldEnd ? before[index] : undefined;
      if (typeof element === 'number' || isSamePart(element, old)) copy[index] = element;
      else if (element !== undefined || index in array) copy[index] = this.copyItem(array, index, element, old, depth);
    }
    return Object.freeze(copy);
  }

  private copyOther(value: object, prototype: object, depth: number): object {
    if (prototype === DATE) {
      this.sawMutable = true;
      return new Date((value as Date).getTime());
    }
    const binary: number = binaryTypeOf(prototype);
    if (binary >= 0) {
      this.sawMutable = true;
      this.count(0, (value as Binary).byteLength);
      this.store?.checkRoomFor?.(this.bulk);
      return BINARY_TYPES[binary].over(bytesOf(value as Binary).slice().buffer);
    }
    if (value instanceof Unhashed) return this.copyItems(value.container, value.items, depth);
    const container = CONTAINERS[containerOf(value, prototype)];
    if (container === undefined) throw refusalOfInstance(value, prototype);
    this.count((value as { size: number }).size, 0);
    return this.copyItems(container, value as Iterable<unknown>, depth);
  }

  private copyItems(container: Container, originals: Iterable<unknown>, depth: number): object {
    this.sawMutable ||= container.mutable;
    const items: unknown[] = [];
    for (const item of originals) {
      const index = items.length;
      if (!container.keyed) {
        items.push(this.copyItem(originals, index, item, undefined, depth));
        continue;
      }
      const { 0: key, 1: element } = item as [unknown, unknown];
      const step = typeof key === 'string' || typeof key === 'number' ? key : `entry ${index}`;
      const keyCopy = this.copyItem(originals, `key of entry ${index}`, key, undefined, depth);
      items.push([keyCopy, this.copyItem(originals, step, element, undefined, depth)]);
    }
    return container.of(items as never[]);
  }

  private isReference(value: object): boolean {
    const box = sharedBoxOf(value);
    if (box === undefined) return false;
    if (this.store === null || box.store === this.store) return true;
    if (box.store === null) throw new Refusal('a thread-local box', 'Make it with heap.box()');
    box.store.checkOpen();
    throw new Refusal('a box or object of another heap', 'Make it in this heap, or store a copy of its value');
  }

  /** Refuses a cycle as it would a value that is too deep. The refusal finds the cycle on its way out. */
  private enterDeep(value: object, depth: number): void {
    if (depth >= MAX_DEPTH || this.deep.has(value)) {
      const remedy = 'Flatten it, or link its parts with shared boxes';
      throw new Excess(`nested more than ${MAX_DEPTH} levels deep`, remedy, 3, value);
    }
    this.deep.add(value);
  }

  private count(parts: number, bulk: number): void {
    this.parts += parts;
    this.bulk += bulk;
    if ((this.parts > MAX_PARTS || this.bulk > MAX_BULK) && this.store !== null) this.refuseSize();
  }

  private refuseSize(): never {
    const excess = this.parts > MAX_PARTS ? `${MAX_PARTS} parts` : `${MAX_BULK} bytes of strings and binary data`;
    throw new Excess(
      `too large, with more than ${excess} (what is in it twice counts twice)`,
      'Split it over several boxes, or use a shared collection',
      0,
      null,
    );
  }
}

function withKeysOf(record: object, copy: Fields): Fields {
  const kept: Fields = Object.create(Object.getPrototypeOf(copy));
  for (const key of Object.keys(copy)) if (hasOwn.call(record, key)) setOwn(kept, key, copy[key]);
  return Object.freeze(kept);
}

function isSamePart(part: unknown, old: unknown): boolean {
  return part === old && typeof part === 'object';
}
