// Sparing a run by waiting for another caller's. The waits are yielded, for the driver to block on or to await.
import { type AsyncTransaction, runOutside } from '@atom-stm/stm/recording';
import type { EntryList } from '../cache/entry.js';
import { CacheEntry } from '../cache/entry.js';
import { epoch, now } from '../cache/provenance.js';
import type { EntrySearch } from '../cache/shared-level.js';
import { Trait } from '../content/hash.js';
import { DEFAULT_MAX_WAIT_MS } from '../options.js';
import type { Call } from './call.js';
import { refuseCycle } from './call.js';
import type { PendingRun, Settlement } from './pending-run.js';
import { accept, checkAtOnce, lookUp } from './validate.js';

/** A caller that could not use the results of this many runs starts its own, so that callers do not form a queue. */
const MAX_PENDING_RUNS_FOLLOWED = 2;
/** How long a caller waits for a run that has already taken longer than `ttl`. */
const GRACE_MS = 1000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Finds an entry in this thread, and may wait for a pending run to give one. Null if the call must lead a run. */
export function* joinInThisThread(call: Call): EntrySearch {
  const transaction = call.transaction as AsyncTransaction;
  for (let followed = 0; ; ) {
    const known = transaction.glance(() => lookUp(call) ?? checkAtOnce(call));
    const pendingRun = known === null ? transaction.glance(() => pendingRunToFollow(call, followed)) : null;
    if (pendingRun === null) return known;

    const joinedAt = epoch;
    const settlement = (yield { settle: () => follow(call, pendingRun) }) as Settlement | null;
    if (settlement instanceof CacheEntry) {
      // If this caller has deleted something since the run began, the result may rest on it.
      const isOutdated = joinedAt > pendingRun.startEpoch && settlement.provenance.isDeleted();
      // The leader's signal may have caused an AbortError. If a second run ends the same way, the error is the function's own.
      const isDoubtful =
        followed === 0 && settlement.ending === 'threw' && (settlement.result as Error | null)?.name === 'AbortError';
      const entry = isOutdated || isDoubtful ? null : tryOut(call, settlement);
      if (entry !== null) return entry;
    }
    pendingRun.isOverdue ||= settlement === null;
    const isOnItsOwn =
      settlement === 'private' ||
      call.wasRefused ||
      (settlement === null && call.memoizer.settings.maxWait !== undefined);
    if (settlement !== 'cancelled') followed += isOnItsOwn ? MAX_PENDING_RUNS_FOLLOWED : 1;
  }
}

/** Finds an entry that another thread has made or is making. Failing that, the open call gets the claim to make one. */
export function* joinInOtherThreads(call: Call): EntrySearch {
  const { shared, caches } = call.memoizer;
  if (shared === null) return null;
  const receiver = call.cache === caches.plain ? undefined : call.receiver;
  call.claim = shared.claimFor([receiver, ...call.key], call, (entry) => tryOut(call, entry));
  const entry = yield* call.claim.obtain(call.transaction);
  if (entry !== null) call.cache.add(call.entryList as EntryList, entry);
  return entry;
}

/** Like `accept`. If an asynchronous call cannot use the entry, the snapshot that was taken to check it is given up. */
function tryOut(call: Call, entry: CacheEntry): CacheEntry | null {
  const look = (): CacheEntry | null => accept(call, entry);
  return call.memoizer.style === 'async' ? (call.transaction as AsyncTransaction).glance(look) : look();
}

function pendingRunToFollow(call: Call, followed: number): PendingRun | null {
  const { entryList, outer, transaction } = call;
  const pendingRun = (entryList?.runner as Call | null | undefined)?.pendingRun;
  if (pendingRun == null || pendingRun.isOverdue || (entryList?.signature?.traits ?? 0) & Trait.Accessor) return null;
  if (outer?.pendingRun != null && pendingRun.dependsOn(outer.pendingRun)) {
    // Waiting would deadlock. Running the function here reaches the cycle, if there is one, on a single path.
    refuseCycle(call);
    return null;
  }
  pendingRun.isOverdue = !pendingRun.isAwaited(call);
  if (pendingRun.isOverdue || followed >= MAX_PENDING_RUNS_FOLLOWED) return null;
  return (pendingRun.leader.recording?.mayHoldIn(transaction) ?? true) ? pendingRun : null;
}

/** Null if the caller stops waiting first. */
async function follow(call: Call, pendingRun: PendingRun): Promise<Settlement | null> {
  const { maxWait, ttl } = call.memoizer.settings;
  const isOld = typeof ttl === 'number' && ttl > 0 && now() - pendingRun.startedAt > ttl;
  const ms = maxWait ?? (isOld ? GRACE_MS : DEFAULT_MAX_WAIT_MS);
  const stopFollowing = pendingRun.leader.transaction.snapshots?.lead(call.transaction);
  call.outer?.pendingRun?.needs.add(pendingRun);
  pendingRun.followers.add(call);
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise((resolve) => {
      if (ms <= LONGEST_TIMER_MS) timer = runOutside(() => setTimeout(resolve, ms, null));
      // Without memoizing, a process with nothing else to wait for would end. The default timer must not prevent that.
      if (ms === DEFAULT_MAX_WAIT_MS) timer?.unref?.();
      pendingRun.settled.then(resolve);
    });
  } finally {
    clearTimeout(timer);
    stopFollowing?.();
    pendingRun.followers.delete(call);
  }
}
