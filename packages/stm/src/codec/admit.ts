// Copying a value in: the check that it can be shared, and the frozen copy that a write set holds until commit.
import type { Store } from '../core/store.js';
import { Fragile } from '../core/stored.js';
import { UnshareableError } from '../errors.js';
import { sharedBoxOf } from '../objects/construction.js';
import { BINARY_TYPES, binaryTypeOf, bytesOf, CONTAINERS, containerOf, setOwn, Word } from './tags.js';

export const MAX_DEPTH = 1000;
/** Looking for a cycle only at every so many levels keeps shallow values cheap. */
const CYCLE_CHECK_INTERVAL = 16;

/** The stored form of `value` in `store`. `name` starts the path in an error. */
export function admit(value: unknown, store: Store, name = 'value'): unknown {
  const type = typeof value;
  if (value === null || (type !== 'object' && type !== 'function' && type !== 'symbol')) return value;
  const copier = new Copier(store, name);
  const copy = copier.copy(value);
  return copier.sawMutable ? fragile(copy) : copy;
}

export function fragile(value: unknown): Fragile {
  return new Fragile(value, copyOut);
}

function copyOut(value: unknown): unknown {
  return new Copier(null, 'value').copy(value);
}

class Copier {
  sawMutable = false;
  /** The containers being copied, and the step into each. */
  private readonly ancestors: object[] = [];
  private readonly steps: (string | number)[] = [];

  /** With no `store`, the value has been checked before. */
  constructor(
    private readonly store: Store | null,
    private readonly name: string,
  ) {}

  copy(value: unknown): unknown {
    if (typeof value === 'function')
      throw this.refuse('a function', 'Store data, and keep behaviour in a @Shared class');
    if (typeof value === 'symbol') throw this.refuse('a symbol', 'Use a string');
    if (typeof value !== 'object' || value === null) return value;

    const prototype = Object.getPrototypeOf(value);
    const isPlain = prototype === Object.prototype || prototype === null;
    const isArray = prototype === Array.prototype && Array.isArray(value);
    if (!isPlain && !isArray && this.isReference(value)) return value;

    this.enter(value);
    const copy = isArray ? this.copyArray(value) : isPlain ? this.copyObject(value, prototype) : this.copyOther(value);
    this.ancestors.pop();
    this.steps.pop();
    return copy;
  }

  private copyAt(step: string | number, value: unknown): unknown {
    this.steps[this.steps.length - 1] = step;
    return this.copy(value);
  }

  private copyArray(array: readonly unknown[]): readonly unknown[] {
    if (array.length > Word.MaxNumber)
      throw this.refuseSelf('an array too long', `Keep it to ${Word.MaxNumber} elements`);
    const copy: unknown[] = [];
    for (let index = 0; index < array.length; index++) {
      const element = array[index];
      if (element !== undefined || index in array) copy.push(this.copyAt(index, element));
      else copy.length++;
    }
    return Object.freeze(copy);
  }

  private copyObject(object: object, prototype: object | null): object {
    if (Object.getOwnPropertySymbols(object).some((key) => Object.prototype.propertyIsEnumerable.call(object, key))) {
      throw this.refuseSelf('an object with a symbol for a key', 'Use string keys');
    }
    const copy: Record<string, unknown> = prototype === null ? Object.create(null) : {};
    for (const key of Object.keys(object))
      setOwn(copy, key, this.copyAt(key, (object as Record<string, unknown>)[key]));
    return Object.freeze(copy);
  }

  private copyOther(value: object): object {
    if (Object.getPrototypeOf(value) === Date.prototype) {
      this.sawMutable = true;
      return new Date((value as Date).getTime());
    }
    const binary: number = binaryTypeOf(value);
    if (binary >= 0) {
      this.sawMutable = true;
      return BINARY_TYPES[binary].over(bytesOf(value as ArrayBufferView).slice().buffer);
    }
    const container = CONTAINERS[containerOf(value)];
    if (container === undefined) {
      throw this.refuseSelf(
        `an instance of ${value.constructor?.name || 'an unnamed class'}`,
        'Store plain data, or mark the class @Shared and make the object with heap.new()',
      );
    }
    this.sawMutable ||= container.mutable;
    const items = Array.from(value as Iterable<unknown>, (item, index) => {
      if (!container.keyed) return this.copyAt(index, item);
      const [key, element] = item as [unknown, unknown];
      const step = typeof key === 'string' || typeof key === 'number' ? key : `entry ${index}`;
      return [this.copyAt(`key of entry ${index}`, key), this.copyAt(step, element)];
    });
    return container.of(items as never[]);
  }

  private isReference(value: object): boolean {
    const box = sharedBoxOf(value);
    if (box === undefined) return false;
    if (this.store === null || box.store === this.store) return true;
    if (box.store === null) throw this.refuse('a thread-local box', 'Make it with heap.box()');
    throw this.refuse('a box or object of another heap', 'Make it in this heap, or store a copy of its value');
  }

  private enter(value: object): void {
    const { ancestors } = this;
    const depth = ancestors.push(value);
    this.steps.push('');
    if (depth % CYCLE_CHECK_INTERVAL === 0 && new Set(ancestors).size < depth) {
      this.steps.length = ancestors.findIndex((ancestor, index) => ancestors.indexOf(ancestor) < index);
      throw this.refuse('part of a cycle', 'Plain data must be a tree: use shared boxes or @Shared objects for cycles');
    }
    if (depth > MAX_DEPTH) {
      this.steps.length = 3;
      throw this.refuse(`nested more than ${MAX_DEPTH} levels deep`, 'Flatten it, or link its parts with shared boxes');
    }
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

function showStep(step: string | number): string {
  return typeof step === 'string' && /^[A-Za-z_$][\w$]*$/.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`;
}
