// The parts that collections are built from, the same for a thread-local one and a shared one.
import { localBox } from '../box.js';
import { current } from '../core/context.js';
import type { Store } from '../core/store.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { free } from '../objects/free.js';

/** A box that holds a primitive, or one flat array that is never changed once it is stored. */
export type Node<T> = VBox<T>;

/** Where a collection lives, and what errors and conflict reports call it. Each of its nodes tells both. */
export interface StoreAndName {
  /** Null for a thread-local collection. */
  readonly store: Store | null;
  readonly name: string | undefined;
}

export function createNode<T>({ store, name }: StoreAndName, value: T): Node<T> {
  if (store === null) return localBox(value, BoxKind.Node, name);
  const node = store.newBox<T>(BoxKind.Node, name);
  (current() as Transaction).create(node, value);
  return node;
}

export function freeNode(node: Node<unknown>): void {
  if (node.store !== null) free(node);
}
