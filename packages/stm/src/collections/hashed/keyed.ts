// The steps of TxMap and TxSet, which differ between a thread-local one and a shared one.

import type { Walk } from '../iteration/cursor.js';
import type { StoreAndName } from '../nodes.js';
import type { PageItems } from '../sorted/b-tree.js';
import type { Trie } from './hash-trie.js';
import * as shared from './hashed-entries.js';
import type { LocalMap } from './local-entry.js';
import * as local from './local-map.js';

export type Keyed = LocalMap | Trie;

function isLocal(map: Keyed): map is LocalMap {
  return map.root.store === null;
}

export function create(location: StoreAndName): Keyed {
  return location.store === null ? local.create(location) : shared.create(location);
}

export function get(map: Keyed, key: unknown): unknown {
  return isLocal(map) ? local.get(map, key) : shared.get(map, key);
}

export function has(map: Keyed, key: unknown): boolean {
  return isLocal(map) ? local.has(map, key) : shared.has(map, key);
}

export function set(map: Keyed, key: unknown, value: unknown): void {
  if (isLocal(map)) local.set(map, key, value);
  else shared.set(map, key, value);
}

/** Inserts a key without a value. A key that is there is not written, so adding it again conflicts with nobody. */
export function add(map: Keyed, key: unknown): void {
  if (!has(map, key)) set(map, key, undefined);
}

export function remove(map: Keyed, key: unknown): boolean {
  if (!has(map, key)) return false;
  if (isLocal(map)) local.remove(map, key);
  else shared.remove(map, key);
  return true;
}

export function clear(map: Keyed): void {
  if (isLocal(map)) local.clear(map);
  else shared.clear(map);
}

export function free(map: Keyed): void {
  shared.free(map as Trie);
}

/** All the keys and values, laid out like a leaf of the B+tree. */
export function list(map: Keyed, withValues: boolean): PageItems {
  return isLocal(map) ? local.list(map, withValues) : shared.list(map, withValues);
}

export const walkKeys = (map: Keyed): Walk => (isLocal(map) ? local.walk(map, false) : shared.walk(map, false));
export const walkEntries = (map: Keyed): Walk => (isLocal(map) ? local.walk(map, true) : shared.walk(map, true));
