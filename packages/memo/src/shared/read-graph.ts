// The read sets of shared entries. A large one is stored once, and those of the calls around it link to it, so nested
// calls take no more of the heap than they do of a thread. It goes when the last link to it does.
import type { TxMap } from '@atom-stm/stm';
import { fromPortableReads, type PortableReads, ReadSet, toPortableReads } from '@atom-stm/stm/recording';

/** A read set up to this size is copied into each that covers it. */
const SMALL = 32;

export interface ReadNode {
  readonly reads: PortableReads;
  /** The ids of the large sets within it. */
  readonly linked: readonly number[];
}

export interface ReadGraph {
  readonly nodes: TxMap<number, ReadNode>;
  /** How many links lead to each. */
  readonly links: TxMap<number, number>;
}

const ids = new WeakMap<ReadSet, readonly [id: number, madeAt: number]>();
const adopted = new WeakMap<ReadNode, ReadSet>();

export function isLarge(set: ReadSet): boolean {
  return set.size > SMALL;
}

function idOf(set: ReadSet): number {
  // Random, so that no counter makes all threads conflict.
  if (ids.get(set)?.[1] !== set.madeAt) ids.set(set, [Math.floor(Math.random() * 2 ** 53), set.madeAt]);
  return ids.get(set)?.[0] as number;
}

/** Returns the node for a row to hold, and stores those that it needs. Only in a transaction, like `release`. */
export function store({ nodes, links }: ReadGraph, root: ReadSet): ReadNode {
  const pending: ReadSet[] = [];
  const nodeOf = (reads: PortableReads, large: readonly ReadSet[]): ReadNode => {
    for (const set of large) pending.push(set);
    return { reads, linked: large.map(idOf) };
  };
  const top = isLarge(root)
    ? nodeOf({ boxes: [], probes: [], answers: [], version: 0 }, [root])
    : nodeOf(...toPortableReads(root, isLarge));
  for (let set = pending.pop(); set !== undefined; set = pending.pop()) {
    const count = links.get(idOf(set)) ?? 0;
    links.set(idOf(set), count + 1);
    if (count === 0) nodes.set(idOf(set), nodeOf(...toPortableReads(set, isLarge)));
  }
  return top;
}

export function release({ nodes, links }: ReadGraph, { linked }: ReadNode): void {
  const pending = [...linked];
  for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
    const count = links.get(id) as number;
    if (count > 1) {
      links.set(id, count - 1);
      continue;
    }
    for (const inner of (nodes.get(id) as ReadNode).linked) pending.push(inner);
    nodes.delete(id);
    links.delete(id);
  }
}

/** This thread's read set for a node. Only in the transaction that has found it. */
export function load({ nodes }: ReadGraph, top: ReadNode): ReadSet {
  for (const pending = [top]; pending.length > 0; ) {
    const node = pending[pending.length - 1];
    const inner = adopted.has(node) ? [] : node.linked.map((id) => nodes.get(id) as ReadNode);
    const missing = inner.filter((each) => !adopted.has(each));
    for (const each of missing) pending.push(each);
    if (missing.length > 0) continue;
    pending.pop();
    if (adopted.has(node)) continue;
    const children = inner.map((each) => adopted.get(each) as ReadSet);
    children.forEach((child, index) => {
      ids.set(child, [node.linked[index], child.madeAt]);
    });
    const set = fromPortableReads(node.reads, children);
    if (set === null) return ReadSet.outdated();
    adopted.set(node, set);
  }
  return adopted.get(top) as ReadSet;
}
