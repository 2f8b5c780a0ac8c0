// Tried before every driver: the hits that have nothing to replay and need no transaction of their own.
import { active, current, type Transaction } from '@atom-stm/stm/recording';
import type { CacheEntry, EntryList } from '../cache/entry.js';
import { idleEpoch } from '../cache/provenance.js';
import type { ReceiverCache } from '../cache/receiver-cache.js';
import { enclosingCall } from '../steps/call.js';
import { isDeep } from '../steps/descend.js';

/** Counts a hit on the first entry of `entryList` and returns it, if it is simple and valid. */
export function hitAtOnce(cache: ReceiverCache, entryList: EntryList | null): CacheEntry | null {
  if (entryList === null || entryList.entries === null) return null;
  const entry = entryList.entries;
  if (entry.constantAt !== idleEpoch && !(entry.trustedAt === idleEpoch ? holds(entry) : holdsAndIsUsed(entry)))
    return null;
  cache.countHit(entryList);
  return entry;
}

function holdsAndIsUsed(entry: CacheEntry): boolean {
  if (!entry.isSimple || entry.isInvalidForGood()) return false;
  const outer = enclosingCall();
  // If the outer call keeps its children, or may keep this one as its deep call, the hit must go through `report`.
  if (!entry.isConstant && ((outer !== null && (outer.children !== null || isDeep(entry.provenance))) || !holds(entry)))
    return false;
  outer?.use(entry.provenance);
  return true;
}

function holds(entry: CacheEntry): boolean {
  return active === null ? current() === null && entry.trace.isFresh() : joins(active, entry);
}

/** Makes the reads of an entry count in a transaction, if it is valid there. */
function joins(transaction: Transaction, { trace }: CacheEntry): boolean {
  if (!trace.holdsIn(transaction)) return false;
  transaction.logReadSet(trace.reads);
  return true;
}
