import { active, current, currentForWrite } from './core/context.js';
import { needStack } from './core/limits/stack.js';
import type { Store } from './core/store.js';
import { toLocal, toStored } from './core/values.js';
import { BoxKind, type VBox, View } from './core/vbox.js';
import { inFlight, waitForReadersOf } from './core/versions/in-flight.js';
import { fillReserve } from './core/versions/interleaving.js';
import { localBoxes } from './core/versions/local.js';
import { CONTENTS } from './data/contents.js';
import { askForJson, jsonOf } from './data/json.js';
import { INSPECT, printGuarded } from './data/printing.js';
import { checkFunction, checkOptions, STRING } from './options.js';
import { type InspectOptionsStylized, inspect } from './platform.js';
import { query, transact } from './run/atomic.js';
import { counters } from './run/diagnostics.js';

/** A transactional variable. Outside a transaction, each method is a transaction of its own. */
export interface Box<T> {
  /** The name that errors and conflict reports use for it. */
  readonly name: string | undefined;
  /** Returns the value that the transaction sees. */
  get(): T;
  /** Replaces the value. */
  set(value: T): void;
  /** Replaces the value with `change(value)`, and returns the new one. */
  update(change: (value: T) => T): T;
  /** Applies `change` to the newest value at commit, so it never conflicts. `change` must be pure and use no boxes. */
  commute(change: (value: T) => T): void;
}

/** The options of `box` and `heap.box`. */
export interface BoxOptions {
  /** A name for errors, conflict reports and `console.log`. */
  readonly name?: string;
}

/** What all boxes have. The fields that a read needs come first, so that they mostly share a cache line. */
export abstract class VersionedBox<T> implements Box<T>, VBox<T> {
  // The fields are only declared: a class field starts as `undefined`, and V8 then never treats it as an integer.
  declare value: unknown;
  declare version: number;
  declare readonly store: Store | null;
  declare mark: number;
  declare slot: number;
  declare lastLink: number;
  abstract readonly kind: BoxKind;
  abstract readonly name: string | undefined;
  /** For an entry of a collection, its key. */
  abstract readonly place: object | null;
  // Only a local box has this.
  declare readBy: number;
  // Only a shared box has these.
  declare cell: number;
  declare stamp: number;
  declare readonly serial: number;

  constructor(value: unknown, version: number, store: Store | null) {
    this.value = value;
    this.version = version;
    this.store = store;
    this.mark = 0;
    this.slot = 0;
  }

  get(): T {
    return (active !== null ? active.read(this) : this.getFromOutside()) as T;
  }

  set(value: T): void {
    const transaction = active ?? currentForWrite();
    if (transaction === null) this.setFromOutside(value);
    else if (this.store === null) transaction.write(this, toLocal(value, this.kind));
    else transaction.write(this, toStored(this, value, transaction.lastSeen(this)));
  }

  update(change: (value: T) => T): T {
    if (active === null && currentForWrite() === null) return transact(() => this.update(change), undefined);
    checkFunction('update()', change);
    const value = change(this.get());
    this.set(value);
    return value;
  }

  commute(change: (value: T) => T): void {
    checkFunction('commute()', change);
    const transaction = active ?? currentForWrite();
    if (transaction !== null) transaction.commute(this, change);
    else transact(() => this.commute(change), undefined);
  }

  toJSON(key?: string): unknown {
    return jsonOf(this, key, () => askForJson(this.get(), key));
  }

  [CONTENTS](): T {
    return this.get();
  }

  [INSPECT](depth: number | null, options: InspectOptionsStylized): string {
    const label = `${this.store === null ? 'Box' : 'SharedBox'}${this.name === undefined ? '' : `<${this.name}>`}`;
    const below = { ...options, depth: depth === null ? null : depth - 1 };
    return printGuarded(this, label, depth, options, () => `${label}(${inspect(this.get(), below)})`);
  }

  private getFromOutside(): unknown {
    const transaction = current();
    if (transaction !== null) return transaction.read(this);
    return this.store === null ? this.value : query(() => this.get());
  }

  private setFromOutside(value: T): void {
    if (this.store !== null) {
      transact(() => this.set(value), undefined);
      return;
    }
    needStack();
    toLocal(value, this.kind);
    if (inFlight.size > 0) waitForReadersOf([this]);
    fillReserve();
    localBoxes.clock++;
    localBoxes.write(this, value);
    counters.commits++;
  }
}

export class LocalBox<T> extends VersionedBox<T> {
  declare readonly kind: BoxKind;
  declare readonly name: string | undefined;

  constructor(value: unknown, kind: BoxKind, name: string | undefined) {
    super(value, 0, null);
    this.readBy = this.lastLink = 0;
    this.kind = kind;
    this.name = name;
  }

  get place(): null {
    return null;
  }
}

/** This thread's view of a cell. A new box gets its cell when it is committed. */
export class SharedBox<T> extends VersionedBox<T> {
  declare readonly kind: BoxKind;
  declare readonly name: string | undefined;
  declare place: object | null;
  declare readonly serial: number;

  constructor(store: Store, serial: number, kind: BoxKind, name: string | undefined) {
    super(undefined, View.NoVersion, store);
    this.cell = View.UnbornCell;
    this.stamp = View.NoStamp;
    this.lastLink = 0;
    this.serial = serial;
    this.kind = kind;
    this.name = name;
    this.place = null;
  }
}

export function localBox<T>(value: T, kind: BoxKind, name: string | undefined): VersionedBox<T> {
  const made = new LocalBox<T>(toLocal(value, kind), kind, name);
  current()?.tracing.noteMade(made);
  return made;
}

export function boxName(owner: string, options: BoxOptions | undefined): string | undefined {
  if (options !== undefined) checkOptions(owner, options, { name: STRING });
  return options?.name;
}

/** Makes a thread-local box. It holds `value` itself, not a copy: replace the value, do not change it in place. */
export function box<T>(value: T, options?: BoxOptions): Box<T> {
  return localBox(value, BoxKind.Value, boxName('box()', options));
}
