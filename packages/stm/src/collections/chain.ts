// The structure behind TxQueue: a chain of links that ends in an empty one. Consumers move the front and producers
// the back, and neither reads the other's end unless the chain is empty or seems full.

import { expose } from '../core/stored.js';
import { retry } from '../run/retry.js';
import { createNode, freeNode, type Node, type StoreAndName } from './nodes.js';
import { keep } from './slots.js';

type Link = Node<readonly [] | readonly [stored: unknown, next: Link]>;

export interface Chain {
  /** The front. */
  readonly root: Node<readonly [first: Link, taken: number]>;
  /** `limit` is what `added` may reach before a producer must look at the front again. */
  readonly back: Node<readonly [end: Link, added: number, limit: number]>;
  readonly capacity: number;
}

export function createChain(location: StoreAndName, capacity: number): Chain {
  const end: Link = createNode(location, []);
  return { root: createNode(location, [end, 0]), back: createNode(location, [end, 0, capacity]), capacity };
}

export function size({ root, back }: Chain): number {
  return back.get()[1] - root.get()[1];
}

export function offer({ root, back, capacity }: Chain, item: unknown): boolean {
  const stored = keep(root, item);
  const [end, added, knownLimit] = back.get();
  const limit = added < knownLimit ? knownLimit : root.get()[1] + capacity;
  if (added >= limit) return false;
  const next: Link = createNode(root, []);
  end.set([stored, next]);
  back.set([next, added + 1, limit]);
  return true;
}

export function put(chain: Chain, item: unknown): void {
  if (!offer(chain, item)) retry();
}

export function peek({ root }: Chain): unknown {
  return expose(root.get()[0].get()[0]);
}

export function poll({ root }: Chain): unknown {
  const [first, taken] = root.get();
  const link = first.get();
  if (link.length === 0) return undefined;
  root.set([link[1], taken + 1]);
  // A memo may still hold a thread-local link. Unless it is emptied, that keeps alive the item and every later link.
  if (first.store === null) first.set([]);
  else freeNode(first);
  return expose(link[0]);
}

export function take(chain: Chain): unknown {
  return isEmpty(chain) ? retry() : poll(chain);
}

export function list({ root }: Chain): unknown[] {
  const items: unknown[] = [];
  for (let link = root.get()[0].get(); link.length !== 0; link = link[1].get()) items.push(expose(link[0]));
  return items;
}

export function clear(chain: Chain): void {
  while (!isEmpty(chain)) poll(chain);
}

export function freeChain(chain: Chain): void {
  clear(chain);
  freeNode(chain.root.get()[0]);
  freeNode(chain.root);
  freeNode(chain.back);
}

function isEmpty({ root }: Chain): boolean {
  return root.get()[0].get().length === 0;
}
