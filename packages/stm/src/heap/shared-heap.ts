import { type Box, type BoxOptions, boxName, type VersionedBox } from '../box.js';
import { active, runOutside } from '../core/context.js';
import { needStack } from '../core/limits/stack.js';
import { isAsyncFunction } from '../core/nesting.js';
import type { Store } from '../core/store.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, FOR_TABLES, type VBox } from '../core/vbox.js';
import { UsageError } from '../errors.js';
import { construct, sharedBoxOf } from '../objects/construction.js';
import { free } from '../objects/free.js';
import { nameAfterPlace } from '../objects/naming.js';
import { checkFunction, checkOptions, type Rule, show } from '../options.js';
import { change, query } from '../run/atomic.js';
import { attachStore, closeStore, formatMemory } from './attachments.js';
import { refuseClosed } from './closed.js';
import type { HeapStore } from './heap-store.js';
import type { HeapUsage } from './memory/breakdown.js';
import { Header, MAX_BYTES, MIN_BYTES } from './memory/layout.js';
import type { HeapStats } from './memory/usage.js';

/** What another thread needs to attach to a heap. It survives `workerData` and `postMessage`. */
export interface HeapHandle {
  /** The heap's memory, which only atom-stm may touch. */
  readonly atomStmHeap: SharedArrayBuffer;
}

/** The options of `SharedHeap.create`. */
export interface SharedHeapOptions {
  /** Its size, from 128 KiB to 4 GiB; 1 GiB by default. Memory that is never touched costs nothing. */
  readonly maxBytes?: number;
}

const DEFAULT_BYTES = 2 ** 30;

const HEAP_RULES: Readonly<Record<string, Rule>> = {
  maxBytes: {
    allows: (value) => typeof value === 'number' && value >= MIN_BYTES && value <= MAX_BYTES,
    expected: `a number from ${MIN_BYTES} (128 KiB) to ${MAX_BYTES} (4 GiB)`,
  },
};

type Roots = readonly (readonly [name: string, box: Box<unknown>])[];

/** The roots of shared caches, and of a durable heap's count of migrations. */
const RESERVED_ROOTS: readonly string[] = ['atom-stm memo', 'atom-stm migrations'];

const heapOfStore = new WeakMap<Store, SharedHeap>();

/** What `heap.watch` needs of a `Worker`. */
interface Watched {
  readonly threadId: number;
  once(event: 'exit', listener: () => void): unknown;
  off?(event: 'exit', listener: () => void): unknown;
}

/** `Disposable`, in a form that also compiles for a program whose `lib` has no `Symbol.dispose`. */
type Closable = {
  [Key in SymbolConstructor extends { readonly dispose: infer Dispose extends symbol } ? Dispose : never]: () => void;
};

export interface SharedHeap extends Closable {}

/** Transactional memory that every thread of the process can attach to. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the static block defines the one merged member
export class SharedHeap {
  static {
    // Node has it from 20.4.
    if (Symbol.dispose !== undefined) SharedHeap.prototype[Symbol.dispose] = SharedHeap.prototype.close;
  }

  /** Pass this to another thread, for `SharedHeap.attach`. */
  readonly handle: HeapHandle;
  readonly #store: HeapStore;
  readonly #roots: VBox<Roots>;
  /** Each removes a listener of `watch` that has yet to fire. */
  readonly #unwatchers = new Set<() => void>();

  private constructor(store: HeapStore) {
    const { header } = store.memory;
    this.handle = Object.freeze(store.handle());
    this.#store = store;
    heapOfStore.set(store, this);
    const places: [Header, string][] = [[Header.RootsCell, 'roots']];
    if (!store.memory.isReplica) places.push([Header.IndexedCell, FOR_TABLES]);
    if (header[Header.RootsCell] === 0) {
      const made = runOutside(() => change(() => places.map(([, name]) => this.#box([], name))));
      for (const [index, { cell, serial }] of made.entries()) header.set([cell, serial], places[index][0]);
    }
    const [roots, indexed = null] = places.map(([at, name]) => store.boxAt(header[at], header[at + 1], name));
    this.#roots = roots as VBox<Roots>;
    store.indexedFields = indexed as VBox<readonly string[]> | null;
  }

  /** Makes an empty heap. */
  static create(options?: SharedHeapOptions): SharedHeap {
    checkOptions('SharedHeap.create()', options, HEAP_RULES);
    return SharedHeap.attach({ atomStmHeap: formatMemory(options?.maxBytes ?? DEFAULT_BYTES).buffer });
  }

  /** Returns this thread's object for the heap behind `handle`: the same one on every call, until it is closed. */
  static attach(handle: HeapHandle): SharedHeap {
    needStack();
    const store = attachStore(handle?.atomStmHeap, handle);
    store.stayOpen();
    return heapOfStore.get(store) ?? new SharedHeap(store);
  }

  /** Returns the heap of a shared box, object or collection, also from within the object's constructor. */
  static of(shared: object): SharedHeap {
    const store = sharedBoxOf(shared)?.store;
    if (store == null) throw notShared('SharedHeap.of()', shared);
    return SharedHeap.ofStore(store);
  }

  /** @internal */
  static ofStore(store: Store): SharedHeap {
    return heapOfStore.get(store) ?? refuseClosed();
  }

  /** @internal */
  static storeOf(heap: SharedHeap): HeapStore {
    return heap.#store;
  }

  /** @internal */
  static findRoot<T>(heap: SharedHeap, name: string): Box<T> | undefined {
    return heap.#roots.get().find((root) => root[0] === name)?.[1] as Box<T> | undefined;
  }

  /** Where this thread's last transaction on the heap stands in the order of commits: its own number, or the last it saw. */
  get lastVersion(): number {
    this.#store.checkOpen();
    return this.#store.lastVersion;
  }

  /** Whether that transaction wrote to the heap. */
  get lastWrote(): boolean {
    this.#store.checkOpen();
    return this.#store.lastWrote;
  }

  /** Returns the value that all threads know by `name`. If there is none yet, `make` makes it, in a transaction. */
  root<T>(name: string, make?: () => T): T {
    checkRootName(name);
    this.#store.checkOpen();
    const find = (): Box<T> | undefined => SharedHeap.findRoot(this, name);
    if (make === undefined) return query(() => (find() ?? noSuchRoot(name, this.rootNames())).get());

    checkFunction('heap.root()', make);
    if (isAsyncFunction(make)) throw asyncMaker(name);
    const add = (): Box<T> => {
      const value = make();
      if (value instanceof Promise) {
        // The caller gets this error in place of the promise, so nobody else could handle its rejection.
        value.catch(() => {});
        throw asyncMaker(name);
      }
      nameAfterPlace(value, name);
      const box = this.#box(value, name);
      this.#roots.set([...this.#roots.get(), [name, box]]);
      return box;
    };
    return change(() => (find() ?? add()).get());
  }

  /** Returns the names of the roots, the oldest first. */
  rootNames(): string[] {
    this.#store.checkOpen();
    return query(() => this.#roots.get().flatMap(([name]) => (RESERVED_ROOTS.includes(name) ? [] : name)));
  }

  /** Removes a root, so that `root` can make another of that name. Returns whether there was one. It is transactional. */
  deleteRoot(name: string): boolean {
    checkRootName(name);
    if (RESERVED_ROOTS.includes(name)) throw new UsageError(`The root '${name}' is atom-stm's own. Leave it in place.`);
    this.#store.checkOpen();
    return change(() => {
      const roots = this.#roots.get();
      const others = roots.filter((root) => root[0] !== name);
      if (others.length < roots.length) this.#roots.set(others);
      return others.length < roots.length;
    });
  }

  /** Makes a shared box that holds a copy of `value`. */
  box<T>(value: T, options?: BoxOptions): Box<T> {
    return this.#box(value, boxName('heap.box()', options));
  }

  /** Makes a shared object of a `@Shared` class, running its constructor in a transaction. */
  new<T extends object, Args extends unknown[]>(Class: new (...args: Args) => T, ...args: Args): T {
    return change(() => construct(this.#store, Class, () => new Class(...args)));
  }

  /** Frees a box, an object with its boxed fields, or a collection, without waiting for it to be collected. It is transactional. */
  free(shared: object): void {
    const box = sharedBoxOf(shared);
    if (box?.store == null) throw notShared('heap.free()', shared);
    this.#store.checkOpen();
    if (SharedHeap.of(box) !== this) {
      throw new UsageError('This belongs to another heap. Free it with SharedHeap.of(it).free(it).');
    }
    change(() => free(box));
  }

  /** Reclaims what `worker` held as soon as this thread hears that it has exited. */
  watch(worker: Watched): void {
    if (typeof worker?.once !== 'function' || typeof worker.threadId !== 'number') {
      throw new UsageError(`heap.watch() takes a Worker from node:worker_threads, not ${show(worker)}.`);
    }
    needStack();
    const { threadId } = worker;
    const { threads } = this.#store;
    // A worker that has already exited no longer tells its id.
    if (threadId < 0) threads.census();
    else this.#onExit(worker, () => threads.reapThread(threadId));
  }

  /** Returns how much memory is in use, and what all threads have done. */
  stats(): HeapStats {
    needStack();
    return this.#store.stats();
  }

  /** Returns what takes the memory, by class, by name and by root. It reads the whole heap. */
  usage(): HeapUsage {
    needStack();
    return this.#store.usage();
  }

  /** Frees now what no root reaches and no thread can still use. That also happens by itself. */
  collect(): Promise<void> {
    return runOutside(() => this.#store.collect());
  }

  /** Resolves once this process sees every commit that was acknowledged anywhere before the call. Only a durable heap can lag. */
  sync(): Promise<void> {
    return runOutside(() => this.#store.sync());
  }

  /** Detaches this thread, also through `using`. Its boxes then throw an `AttachError`. Other threads go on. */
  close(): void {
    needStack();
    this.#store.closeBy(() => this.#detach());
  }

  #detach(): void {
    closeStore(this.#store);
    // A box that outlives the heap must not lead to the handle, and neither must a worker.
    heapOfStore.delete(this.#store);
    for (const unwatch of this.#unwatchers) unwatch();
    this.#unwatchers.clear();
  }

  #onExit(worker: Watched, reap: () => void): void {
    const unwatch = (): unknown => worker.off?.('exit', listener);
    const listener = (): void => {
      this.#unwatchers.delete(unwatch);
      reap();
    };
    this.#unwatchers.add(unwatch);
    worker.once('exit', listener);
  }

  #box<T>(value: T, name: string | undefined): VersionedBox<T> {
    return change(() => {
      const box = this.#store.newBox<T>(BoxKind.Value, name);
      (active as Transaction).create(box, this.#store.admit(value));
      return box;
    });
  }
}

function checkRootName(name: unknown): void {
  if (typeof name !== 'string') throw new UsageError(`The name of a root must be a string, not ${show(name)}.`);
}

function noSuchRoot(name: string, others: readonly string[]): never {
  const names = others.map((other) => `'${other}'`).join(', ') || 'none';
  throw new UsageError(
    `The heap has no root '${name}' (it has: ${names}). Make it first, with heap.root('${name}', () => value).`,
  );
}

function asyncMaker(name: string): UsageError {
  return new UsageError(
    `The function that makes the root '${name}' cannot be async or return a promise. No root was made. ` +
      `Await what it needs first, and then call heap.root('${name}', () => value).`,
  );
}

function notShared(owner: string, value: unknown): UsageError {
  return new UsageError(
    `${owner} takes a shared box, object or collection, not ${show(value)}. ` +
      'Thread-local things and plain data have no heap, and are collected by themselves.',
  );
}
