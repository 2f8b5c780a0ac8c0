import { type Observations, show, type Trace } from '../../../stm/src/recording.js';
import { copyList } from '../content/copy.js';
import { equal } from '../content/equal.js';
import { freezeResult } from '../content/freeze.js';
import type { Settings } from '../options.js';
import { SharedCache } from '../shared/shared-cache.js';
import { type Child, Entry, earlier, now } from './entry.js';
import { Counters, type MemoStats } from './stats.js';
import { Table } from './table.js';

/** The methods of every memoized function. */
export interface MemoControls<Args extends unknown[]> {
  /** Returns its hits, its misses by cause, and its size. */
  stats(): MemoStats;
  /** Forgets the entries for these arguments, and says whether there were any. A method forgets all its entries. */
  delete(...args: Args): boolean;
  /** Forgets every entry. */
  clear(): void;
}

export type Body = (this: unknown, ...args: never) => unknown;

/** What a call has gathered by the time it returns, besides its trace. */
export interface Gathered {
  readonly args: readonly unknown[];
  /** A copy of `args` from before the call. */
  readonly argsBefore: readonly unknown[];
  readonly children: readonly Child[] | null;
  /** When the first of the entries that it used expires. */
  readonly expires: number | null;
}

/** The body of a `MemoCache`, whose user computes the results. */
export const BY_HAND: Body = () => {};

const NO_CHILDREN: readonly Child[] = [];

/** All that belongs to one memoized function: its settings, its counters, and a table for each receiver. */
export class Memoizer {
  readonly counters = new Counters();
  readonly shared: SharedCache | null;
  /** Whether the arguments alone, as they are, lead to a line of `table`. */
  readonly isPlain: boolean;
  /** The table of calls without a receiver. */
  table!: Table;
  private tableOfReceiver: WeakMap<object, Table> | null = null;
  private collected: FinalizationRegistry<{ size: number }> | null = null;
  private tables = 0;
  /** How often it has been cleared. */
  generation = 0;

  constructor(
    readonly body: Body,
    readonly settings: Settings,
    /** Whether `this` can matter to the function. */
    readonly usesReceiver: boolean,
    /** Whether `body` is a generator that yields the calls that it needs. */
    readonly isRecursive: boolean,
  ) {
    this.shared = settings.shared === undefined ? null : new SharedCache(settings, this.counters, settings.shared);
    this.isPlain = !usesReceiver && this.shared === null && settings.key === null && settings.store === null;
    this.forgetAll();
  }

  tableOf(receiver: unknown): Table {
    if (this.shared?.wasInvalidated()) this.forgetAll();
    if (!this.usesReceiver || Object(receiver) !== receiver) return this.table;
    return this.tableOfReceiver?.get(receiver as object) ?? this.addTable(receiver as object);
  }

  /** The receiver, if it can matter. */
  relevant(receiver: unknown): unknown {
    return this.usesReceiver ? receiver : undefined;
  }

  /** The list that stands for a call in its table. */
  keyOf(receiver: unknown, args: readonly unknown[]): readonly unknown[] {
    const { key } = this.settings;
    const list = key === null ? args : [key.apply(receiver, args as unknown[])];
    // A primitive cannot have a table of its own.
    const isPrimitive = this.usesReceiver && receiver !== undefined && Object(receiver) !== receiver;
    return isPrimitive ? [Memoizer, receiver, ...list] : list;
  }

  /** The entry for a call that has returned, or null if it must not be cached. */
  makeEntry(call: Gathered, trace: Trace, result: unknown, observed: Observations | null): Entry | null {
    const { settings, counters } = this;
    const { args, argsBefore } = call;
    const isRepeatable = trace.repeatable && !isIterator(result) && equal(args, argsBefore);
    if (!isRepeatable || (trace.wrote && !settings.cachesWriters)) {
      counters.uncacheable++;
      return null;
    }
    const areInResult = settings.freeze && !freezeResult(result, args);
    counters.noteEntry(trace.reads.size);
    const mayHoldArgs = argsBefore !== args && (Object(result) === result || trace.effects !== null);
    return new Entry(
      trace,
      result,
      observed === null ? null : { observed, children: call.children ?? NO_CHILDREN },
      earlier(call.expires, settings.ttl === Infinity ? null : now() + settings.ttl),
      mayHoldArgs ? { args, copy: argsBefore, areInResult } : null,
    );
  }

  /** A copy of the arguments, to notice later changes by. With `key`, the user has said what counts of them. */
  remember(args: readonly unknown[]): readonly unknown[] {
    return this.settings.key === null ? copyList(args) : args;
  }

  describe(args: readonly unknown[]): string {
    return `${this.settings.name}(${args.map(show).join(', ')})`;
  }

  controls<Args extends unknown[]>(): MemoControls<Args> {
    return {
      stats: () => {
        const stats = this.counters.report();
        return { ...stats, size: this.settings.store?.size ?? stats.size };
      },
      delete: (...args) => this.delete(args),
      clear: () => {
        this.shared?.clear();
        this.forgetAll();
      },
    };
  }

  private delete(args: readonly unknown[]): boolean {
    // The tables of receivers cannot be listed without keeping them alive.
    if (this.tableOfReceiver !== null) {
      const hadEntries = this.counters.size > 0;
      this.controls().clear();
      return hadEntries;
    }
    const key = this.keyOf(undefined, args);
    const wasShared = this.shared?.delete(undefined, key) ?? false;
    const line = this.table.index.find(key);
    return (line !== null && this.table.remove(line)) || wasShared;
  }

  private forgetAll(): void {
    if (this.generation++ > 0) {
      this.table.isRetired = true;
      this.settings.store?.clear?.();
    }
    this.counters.size = 0;
    this.table = new Table(this.settings, this.counters, 0);
    this.tableOfReceiver = this.collected = null;
  }

  private addTable(receiver: object): Table {
    const table = new Table(this.settings, this.counters, ++this.tables);
    const { generation } = this;
    this.collected ??= new FinalizationRegistry(({ size }) => {
      if (generation === this.generation) this.counters.size -= size;
    });
    this.collected.register(table, table.count);
    this.tableOfReceiver ??= new WeakMap();
    this.tableOfReceiver.set(receiver, table);
    return table;
  }
}

/** An iterator can be used only once. */
function isIterator(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || !('next' in value)) return false;
  return Symbol.iterator in value || Symbol.asyncIterator in value;
}

const ARROW = /^(async\s*)?([\w$]+|\([^{]*\))\s*=>/;

/** Whether `this` may matter to a function, as far as its source shows. */
export function mayUseReceiver(body: Body): boolean {
  const source = Function.prototype.toString.call(body);
  return !ARROW.test(source) && /\b(this|super|eval)\b|\[native code\]/.test(source);
}
