// How a `delete` or `clear` in one thread reaches the entries that other threads have taken from a heap, or made of those.
import type { SharedHeap } from '@atom-stm/stm';
import { cachedValueOf, heapStatusOf, isCommuting, runOutside } from '@atom-stm/stm/recording';
import { Deletions, noteSomeDeletion, Provenance, type RemoteDeletions, UNKNOWN_USES } from '../cache/provenance.js';
import { independently } from './shareable.js';
import { ANY_FUNCTION, type CallId, overlap } from './shared-entry.js';
import { type SharedRoot, sharedRootOf } from './shared-root.js';

/** How many deletions the heap lists. A thread that has missed more takes everything for deleted. */
const RECENT = 128;

const logs = new WeakMap<SharedHeap, DeletionLog>();
const openLogs = new Set<WeakRef<DeletionLog>>();

/** This thread's view of the deletions in one heap. */
export class DeletionLog implements RemoteDeletions {
  readonly sharedRoot: SharedRoot;
  /** How many deletions this thread has turned into notes. */
  seen: number;
  private readonly functions = new Map<number, Deletions>();

  private constructor(readonly heap: SharedHeap) {
    this.sharedRoot = sharedRootOf(heap);
    this.seen = runOutside(() => this.sharedRoot.deletions.get()).count;
    openLogs.add(new WeakRef(this));
  }

  static of(heap: SharedHeap): DeletionLog {
    const log = logs.get(heap) ?? new DeletionLog(heap);
    logs.set(heap, log);
    return log;
  }

  deletionsOf(id: number, hasTrueHashes = true): Deletions {
    const deletions = this.functions.get(id) ?? new Deletions(id, hasTrueHashes);
    deletions.needsNotes = true;
    this.functions.set(id, deletions);
    return deletions;
  }

  /** Logs a deletion, and calls `remove` in the same transaction, so that no thread adds or takes an entry between the two. */
  append<T>(callIds: readonly CallId[], remove?: () => T): T | undefined {
    const removed = independently(() => {
      this.sharedRoot.deletions.update(({ count, recent }) => ({
        count: count + callIds.length,
        recent: [...recent, ...callIds].slice(-RECENT),
      }));
      return remove?.();
    });
    this.catchUp();
    return removed;
  }

  poll(): boolean {
    if (heapStatusOf(this.heap).isClosed) return false;
    this.catchUp();
    return true;
  }

  catchUp(): void {
    if (cachedValueOf(this.sharedRoot.deletions)?.count === this.seen || isCommuting()) return;
    const { count, recent } = runOutside(() => this.sharedRoot.deletions.get());
    const missed = count - this.seen;
    if (missed === 0) return;
    this.seen = count;
    noteSomeDeletion();
    if (missed > recent.length) for (const deletions of this.functions.values()) deletions.note(null);
    else for (const [id, hash] of recent.slice(-missed)) this.functions.get(id)?.note(hash);
  }

  /** Whether any deletion after the first `since` may have named one of `callIds`. */
  hasNamed(callIds: readonly CallId[], since: number): boolean {
    const { count, recent } = this.sharedRoot.deletions.get();
    if (callIds.length === 0 || count === since) return false;
    return (
      count - since > recent.length ||
      recent.slice(since - count).some((deleted) => callIds.some((callId) => overlap(callId, deleted)))
    );
  }

  /** Makes `provenance` rest on what another thread's call has used. */
  adopt(provenance: Provenance, callIds: readonly CallId[]): void {
    provenance.listenTo(this);
    for (const [id, hash] of callIds) {
      const used = new Provenance(this.deletionsOf(id), hash);
      if (id === ANY_FUNCTION) used.uses = UNKNOWN_USES;
      provenance.use(used);
    }
  }
}

/** Shared entries may rest on a function that is not shared, and know it by its name. Tells their heaps of a deletion in it. */
export function announceDeletion(id: number, hash: number | null): void {
  for (const reference of openLogs) {
    const log = reference.deref();
    if (log === undefined || heapStatusOf(log.heap).isClosed) {
      openLogs.delete(reference);
      continue;
    }
    const { usedFunctions } = log.sharedRoot;
    if (runOutside(() => usedFunctions.has(id) || usedFunctions.has(ANY_FUNCTION))) log.append([[id, hash]]);
  }
}
