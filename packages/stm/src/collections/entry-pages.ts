// This thread's way from a key straight to the page of its value, if that has one. Such a page belongs to its key from when
// it is made until the key is removed, and the removal ends it. So whoever finds it alive need not look at the tree.
import { current } from '../core/context.js';
import { lens } from '../core/lens.js';
import type { Node } from './nodes.js';
import { countAsRead, isInUse, isPage } from './pages.js';

const FIRST_SWEEP = 64;

class EntryPages extends Map<unknown, Node<unknown>> {
  /** Nothing tells it of the keys that other threads remove, so it looks each time that it has doubled. */
  sweepAt = FIRST_SWEEP;
}

const byRoot = new WeakMap<Node<unknown>, EntryPages>();

/** The page of `key` in the running transaction, if this thread has met it before. */
export function knownPage(root: Node<unknown>, key: unknown): Node<unknown> | undefined {
  const page = lens === null ? byRoot.get(root)?.get(key) : undefined;
  return page !== undefined && isInUse(page, current()) ? page : undefined;
}

/** The same, for one who relies on the key being there. Its removal then counts as a change of what was read. */
export function requireKnownPage(root: Node<unknown>, key: unknown): Node<unknown> | undefined {
  const page = knownPage(root, key);
  if (page !== undefined) countAsRead(page);
  return page;
}

/** Hears what a search of the tree has found. It keeps no object alive, so those are no keys here. */
export function noteSlot(root: Node<unknown>, key: unknown, slot: unknown): void {
  if (!isPage(slot) || lens !== null || typeof key === 'object' || typeof key === 'function') return;
  let pages = byRoot.get(root);
  if (pages === undefined) {
    pages = new EntryPages();
    byRoot.set(root, pages);
  }
  if (pages.set(key, slot).size >= pages.sweepAt) sweep(pages);
}

export function forgetKey(root: Node<unknown>, key: unknown): void {
  byRoot.get(root)?.delete(key);
}

export function forgetAllKeys(root: Node<unknown>): void {
  byRoot.delete(root);
}

function sweep(pages: EntryPages): void {
  const transaction = current();
  for (const [key, page] of pages) if (!isInUse(page, transaction)) pages.delete(key);
  pages.sweepAt = FIRST_SWEEP + 2 * pages.size;
}
