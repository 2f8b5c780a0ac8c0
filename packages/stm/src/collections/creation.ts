// What the constructors of all collections have in common.

import { UsageError } from '../errors.js';
import { SharedHeap } from '../heap/shared-heap.js';
import type { Class } from '../objects/classes.js';
import { construct } from '../objects/construction.js';
import { BOOLEAN, checkOptions, type Rule, STRING, show } from '../options.js';
import { change } from '../run/atomic.js';
import type { StoreAndName } from './nodes.js';
import { fillUnseen, type Structure } from './steps.js';

/** The options of every collection. */
export interface CollectionOptions {
  /** The heap to share it in. Without one it is thread-local. */
  readonly heap?: SharedHeap;
  /** A name for errors, conflict reports and `console.log`. */
  readonly name?: string;
}

export const COLLECTION_RULES: Readonly<Record<string, Rule>> = {
  heap: { allows: (value) => value instanceof SharedHeap, expected: 'a SharedHeap' },
  name: STRING,
};

/** The options of `new TxMap` and `new TxSortedMap`. */
export interface MapOptions extends CollectionOptions {
  /**
   * In a `SharedHeap`, gives even a number or a short string a place of its own. Reading and overwriting a key are then
   * faster, and each key takes some 70 bytes more. It has no effect on a thread-local or a durable map.
   */
  readonly entryPerKey?: boolean;
}

export const MAP_RULES: Readonly<Record<string, Rule>> = { ...COLLECTION_RULES, entryPerKey: BOOLEAN };

/** The nodes of a new map, with what its options change. A durable heap has no place for that in its stored format. */
export function withOptions<S extends Structure>(nodes: S, options: MapOptions | undefined): S {
  return options?.entryPerKey && nodes.root.store?.isDurable === false ? { ...nodes, entryPerKey: true } : nodes;
}

/** A constructor's arguments, checked. */
export interface Plan<Item, Options> {
  readonly kind: string;
  readonly items: readonly Item[];
  readonly options: Options | undefined;
}

/** Reads `(items?, options?)` or `(options)`. */
export function planOf<Item, Options extends CollectionOptions>(
  kind: string,
  first: Iterable<Item> | Options | null | undefined,
  second: Options | undefined,
  rules: Readonly<Record<string, Rule>> = COLLECTION_RULES,
): Plan<Item, Options> {
  const hasItems = first != null && Symbol.iterator in Object(first);
  if (!hasItems && first != null && (typeof first !== 'object' || second !== undefined)) {
    throw new UsageError(`new ${kind}() takes an iterable, options, or both in that order, not ${show(first)}.`);
  }
  const options = hasItems || first == null ? second : (first as Options);
  checkOptions(`new ${kind}()`, options, rules);
  // An iterator can be read only once, and the transaction that adds the items may run again.
  return { kind, items: hasItems ? [...(first as Iterable<Item>)] : [], options };
}

/** Gives `collection` its fields with `init`, shares it if there is a heap, and adds the items. */
export function build<Item>(
  collection: object,
  { kind, items, options }: Plan<Item, CollectionOptions>,
  init: (location: StoreAndName) => void,
  add: (item: Item) => void,
): void {
  const name = options?.name ?? kind;
  const addAll = (): void => {
    for (const item of items) add(item);
  };
  if (options?.heap === undefined) {
    init({ store: null, name });
    fillUnseen((collection as { nodes: Structure }).nodes, addAll);
    return;
  }
  const store = SharedHeap.storeOf(options.heap);
  change(() => {
    construct(store, collection.constructor as Class, () => {
      init({ store, name });
      return collection;
    });
    addAll();
  });
}

export function checkEntry<Entry>(kind: string, entry: Entry): Entry {
  if (typeof entry === 'object' && entry !== null) return entry;
  throw new UsageError(`new ${kind}() takes [key, value] pairs, not ${show(entry)}.`);
}
