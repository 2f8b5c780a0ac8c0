// Copying a value in: the check that it can be shared, and the frozen copy that a write set holds until commit.

import { isRecord, isSeq } from 'immutable';
import type { Store } from '../core/store.js';
import { CopyOnRead } from '../core/stored.js';
import { UnshareableError } from '../errors.js';
import { sharedBoxOf } from '../objects/construction.js';
import { FREE_PARTS } from '../objects/free.js';
import { BINARY_TYPES, type Binary, binaryTypeOf, bytesOf } from './binary.js';
import { DATE, prototypeHere } from './realms.js';
import { type Fields, hasOwn, isPlain } from './records.js';
import { Shape } from './shapes.js';
import { CONTAINERS, type Container, containerOf, Unhashed } from './tags.js';

const MAX_DEPTH = 1000;
/** The most elements, properties and entries in one value. A part that is there twice is stored, and counts, twice. */
const MAX_PARTS = 2 ** 24;
/** The most characters and bytes in its strings and binary data. */
const MAX_BULK = 2 ** 30;
/** An object with this many parts is copied only once, so a value that doubles at each level is soon refused. */
const LARGE_PARTS = 1024;
/** A cycle is looked for at this depth and at the limits, which keeps other values cheap. */
const EARLY_CYCLE_CHECK = 16;
const NOTHING: readonly unknown[] = Object.freeze([]);

/**
 * The stored form of `value` in `store`. `name` starts the path in an error. `before` is a stored value that it may
 * have been made from: the parts that it has from that, in their old places, are frozen already and need no copy.
 */
export function admit(value: unknown, store: Store, name = 'value', before?: unknown): unknown {
  const type = typeof value;
  if (value === null || (type !== 'object' && type !== 'function' && type !== 'symbol')) return value;
  const copier = Copier.begin(store, name);
  const copy = copier.copy(value, before);
  return copier.end() ? copyOnRead(copy) : copy;
}

export function copyOnRead(value: unknown): CopyOnRead {
  return new CopyOnRead(value, copyOut);
}

/** The stored value that a decoder's draft stands for. */
export function completeDraft(draft: unknown): unknown {
  return draft instanceof CopyOnRead ? copyOnRead(copyOut(draft.value)) : copyOut(draft);
}

function copyOut(value: unknown): unknown {
  const copier = Copier.begin(null, 'value');
  const copy = copier.copy(value, undefined);
  copier.end();
  return copy;
}

/** What copying a large object at some depth came to. */
interface Copied {
  readonly copy: object;
  readonly depth: number;
  readonly parts: number;
  readonly bulk: number;
}

class Copier {
  /** Null while the copier is in use, since a getter may start another copy, and after a copy has thrown. */
  private static spare: Copier | null = null;
  /** Null when copying a value that has been checked before. */
  private store: Store | null = null;
  private name = '';
  private sawMutable = false;
  private parts = 0;
  private bulk = 0;
  private large: Map<object, Copied> | null = null;
  /** The containers being copied, and the step into each. */
  private readonly ancestors: object[] = [];
  private readonly steps: (string | number)[] = [];
  /** The copied values of the records that are being copied. */
  private readonly fields: unknown[] = [];

  static begin(store: Store | null, name: string): Copier {
    const copier = Copier.spare ?? new Copier();
    Copier.spare = null;
    copier.store = store;
    copier.name = name;
    return copier;
  }

  /** Returns whether the copy has parts that cannot be frozen. */
  end(): boolean {
    const { sawMutable } = this;
    this.sawMutable = false;
    this.parts = this.bulk = 0;
    this.store = this.large = null;
    Copier.spare = this;
    return sawMutable;
  }

  copy(value: unknown, before: unknown): unknown {
    if (typeof value === 'function')
      throw this.refuse('a function', 'Store data, and keep behaviour in a @Shared class');
    if (typeof value === 'symbol') throw this.refuse('a symbol', 'Use a string');
    if (typeof value === 'string') this.count(0, value.length);
    if (typeof value !== 'object' || value === null || value === before) return value;

    // This comes first because asking for a prototype is a call into V8's runtime.
    if (!Array.isArray(value) && this.isReference(value)) return value;
    let prototype = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype && prototype !== Array.prototype && prototype !== null)
      prototype = prototypeHere(value);
    const isObject = prototype === Object.prototype || prototype === null;
    const isArray = prototype === Array.prototype && Array.isArray(value);

    const depth = this.ancestors.length;
    const known = this.large?.get(value);
    // An object that is met deeper than where it was checked might exceed the depth limit.
    if (known !== undefined && depth <= known.depth) {
      this.count(known.parts, known.bulk);
      return known.copy;
    }

    const { parts, bulk } = this;
    this.enter(value);
    const copy = isArray
      ? this.copyArray(value, Array.isArray(before) ? before : NOTHING)
      : isObject
        ? this.copyObject(value as Fields, prototype, before)
        : this.copyOther(value, prototype);
    this.ancestors.pop();
    this.steps.pop();
    // A reader's copy can be changed, so no two of its parts may be the same object.
    if (this.parts - parts >= LARGE_PARTS && depth > 0 && this.store !== null) {
      this.large ??= new Map();
      this.large.set(value, { copy, depth, parts: this.parts - parts, bulk: this.bulk - bulk });
    }
    return copy;
  }

  private copyAt(step: string | number, value: unknown, before?: unknown): unknown {
    if (typeof value === 'number') return value;
    this.steps[this.steps.length - 1] = step;
    return this.copy(value, before);
  }

  private copyArray(array: readonly unknown[], before: readonly unknown[]): readonly unknown[] {
    const { length } = array;
    this.count(length, 0);
    // Each old element has one place, from the front or from the back, so that the copy is still a tree.
    let tail = 0;
    while (
      tail < length &&
      tail < before.length &&
      isSamePart(array[length - 1 - tail], before[before.length - 1 - tail])
    )
      tail++;
    const copy: unknown[] = new Array(length);
    for (let index = 0; index < length - tail; index++) {
      const element = array[index];
      const old = index < before.length - tail ? before[index] : undefined;
      if (isSamePart(element, old)) copy[index] = element;
      else if (element !== undefined || index in array) copy[index] = this.copyAt(index, element, old);
    }
    for (; tail > 0; tail--) copy[length - tail] = before[before.length - tail];
    return Object.freeze(copy);
  }

  private copyObject(object: Fields, prototype: object | null, before: unknown): object {
    const symbols = Object.getOwnPropertySymbols(object);
    if (symbols.length > 0 && symbols.some(Object.prototype.propertyIsEnumerable, object))
      throw this.refuseSelf('an object with a symbol for a key', 'Use string keys');
    const { fields } = this;
    const start = fields.length;
    let shape = Shape.empty;
    let isAlike: boolean | undefined;
    for (const key in object) {
      if (!hasOwn.call(object, key)) continue;
      const part = object[key];
      let old: unknown;
      if (typeof part === 'object') {
        isAlike ??= isPlain(before, prototype);
        if (isAlike && hasOwn.call(before, key)) old = (before as Fields)[key];
      }
      this.count(1, 0);
      shape = shape.with(key);
      fields.push(this.copyAt(key, part, old));
    }
    const copy = shape.codeFor(prototype).make(fields, start);
    while (fields.length > start) fields.pop();
    return copy;
  }

  private copyOther(value: object, prototype: object): object {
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
    if (value instanceof Unhashed) return this.copyItems(value.container, value.items);
    const container = CONTAINERS[containerOf(value, prototype)];
    if (container === undefined) return this.refuseInstance(value, prototype);
    this.count((value as { size: number }).size, 0);
    return this.copyItems(container, value as Iterable<unknown>);
  }

  private copyItems(container: Container, originals: Iterable<unknown>): object {
    this.sawMutable ||= container.mutable;
    const items = Array.from(originals, (item, index) => {
      if (!container.keyed) return this.copyAt(index, item);
      const [key, element] = item as [unknown, unknown];
      const step = typeof key === 'string' || typeof key === 'number' ? key : `entry ${index}`;
      return [this.copyAt(`key of entry ${index}`, key), this.copyAt(step, element)];
    });
    return container.of(items as never[]);
  }

  private refuseInstance(value: object, prototype: object): never {
    const className = Object.hasOwn(prototype, 'constructor') ? prototype.constructor?.name : undefined;
    if (FREE_PARTS in value) throw this.refuseSelf(`a thread-local ${className}`, 'Make it with the option { heap }');
    if (isRecord(value))
      throw this.refuseSelf('an Immutable.js Record', 'Store its toObject(), or use a @Shared class');
    if (isSeq(value)) throw this.refuseSelf('a lazy Immutable.js Seq', 'Store its toList() or toMap()');
    throw this.refuseSelf(
      `an instance of ${className || 'an unnamed class'}`,
      'Store plain data, or make the object with heap.new(), from a class that is marked @Shared',
    );
  }

  private isReference(value: object): boolean {
    const box = sharedBoxOf(value);
    if (box === undefined) return false;
    if (this.store === null || box.store === this.store) return true;
    if (box.store === null) throw this.refuse('a thread-local box', 'Make it with heap.box()');
    box.store.checkOpen();
    throw this.refuse('a box or object of another heap', 'Make it in this heap, or store a copy of its value');
  }

  private enter(value: object): void {
    const depth = this.ancestors.push(value);
    this.steps.push('');
    if (depth === EARLY_CYCLE_CHECK) this.checkForCycle();
    if (depth <= MAX_DEPTH) return;
    this.checkForCycle();
    this.steps.length = 3;
    throw this.refuse(`nested more than ${MAX_DEPTH} levels deep`, 'Flatten it, or link its parts with shared boxes');
  }

  private count(parts: number, bulk: number): void {
    this.parts += parts;
    this.bulk += bulk;
    if ((this.parts > MAX_PARTS || this.bulk > MAX_BULK) && this.store !== null) this.refuseSize();
  }

  private refuseSize(): never {
    this.checkForCycle();
    this.steps.length = 0;
    const excess = this.parts > MAX_PARTS ? `${MAX_PARTS} parts` : `${MAX_BULK} bytes of strings and binary data`;
    throw this.refuse(
      `too large, with more than ${excess} (what is in it twice counts twice)`,
      'Split it over several boxes, or use a shared collection',
    );
  }

  private checkForCycle(): void {
    const repeat = this.ancestors.findIndex((ancestor, index) => this.ancestors.indexOf(ancestor) < index);
    if (repeat < 0) return;
    this.steps.length = repeat;
    throw this.refuse('part of a cycle', 'Plain data must be a tree: use shared boxes or @Shared objects for cycles');
  }

  /** Refuses the container that was entered last. */
  private refuseSelf(what: string, remedy: string): UnshareableError {
    this.steps.pop();
    return this.refuse(what, remedy);
  }

  private refuse(what: string, remedy: string): UnshareableError {
    const path = this.name + this.steps.map(showStep).join('');
    return new UnshareableError(`Cannot share ${path}: it is ${what}. ${remedy}.`, path);
  }
}

function isSamePart(part: unknown, old: unknown): boolean {
  return part === old && typeof part === 'object';
}

function showStep(step: string | number): string {
  return typeof step === 'string' && /^[A-Za-z_$][\w$]*$/.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`;
}
