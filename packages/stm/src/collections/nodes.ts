// The parts that collections are built from, the same for a thread-local one and a shared one.
import { localBox } from '../box.js';
import { current } from '../core/context.js';
import { committedVersion } from '../core/read-set.js';
import type { Store } from '../core/store.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { SharedHeap } from '../heap/shared-heap.js';
import type { Class } from '../objects/classes.js';
import { construct, sharedBoxOf } from '../objects/construction.js';
import { free } from '../objects/free.js';
import { change } from '../run/atomic.js';

export { expose } from '../core/stored.js';
export { registerClass } from '../objects/classes.js';
export { FREE_PARTS } from '../objects/free.js';
export { change, query } from '../run/atomic.js';

/** Where a collection lives: in a store, or in this thread if null. */
export type Home = Store | null;

/** A box that holds a primitive, or one flat array of primitives, nodes and kept values that is never changed. */
export type Node<T> = VBox<T>;

/** Runs `init`, which gives `collection` its fields, and shares the collection if there is a `heap`. */
export function build(collection: object, heap: SharedHeap | undefined, init: (home: Home) => void): void {
  if (heap === undefined) {
    init(null);
    return;
  }
  const store = SharedHeap.storeOf(heap);
  change(() =>
    construct(store, collection.constructor as Class, () => {
      init(store);
      return collection;
    }),
  );
}

export function createNode<T>(home: Home, value: T, name: string): Node<T> {
  if (home === null) return localBox(value, BoxKind.Node, name);
  const node = home.newBox<T>(BoxKind.Node, name);
  (current() as Transaction).create(node, value);
  return node;
}

export function freeNode(node: Node<unknown>): void {
  if (node.store !== null) free(node);
}

/** The form in which a node holds a user's value. `expose` gives the value back. */
export function keep(home: Home, value: unknown): unknown {
  return home === null ? value : home.admit(value);
}

export function inTransaction(): boolean {
  return current() !== null;
}

/** The version that committed the node's visible value, or Infinity if this transaction wrote it. */
export function versionOf(node: Node<unknown>): number {
  const transaction = current() as Transaction;
  return transaction.writes.find(node) >= 0 ? Infinity : committedVersion(node, transaction);
}

let lastTicket = 0;

/** A number above all earlier ones of this thread. A memoized call that takes one is not cached. */
export function ticket(): number {
  const transaction = current();
  if (transaction !== null) transaction.taints++;
  return ++lastTicket;
}

/** A 32-bit number for a shared box, object or collection, the same in every thread. */
export function serialOf(value: unknown): number | undefined {
  const box = sharedBoxOf(value);
  return box?.store == null ? undefined : box.serial;
}
