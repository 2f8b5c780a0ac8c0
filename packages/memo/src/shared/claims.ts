// Who computes an entry for all threads. A claim is a lease: it only saves work, and no result depends on it.
import { atomic, atomicAsync, retry, type SharedHeap, TimeoutError, type TxMap } from '@atom-stm/stm';
import { heapStatusOf, runOutside, type Transaction, timeLeft } from '@atom-stm/stm/recording';
import type { CacheEntry } from '../cache/entry.js';
import type { EntrySearch, SharedClaim, Wait } from '../cache/shared-level.js';
import { equal } from '../content/equal.js';
import { ifShareable } from './shareable.js';

/** How often a waiter checks that the thread which it waits for is still there. */
const POLL_MS = 50;

interface Holder {
  /** The thread that holds the claim, among those of all processes. */
  readonly thread: number;
  /** Tells this claim from the thread's others. */
  readonly serial: number;
  readonly key: readonly unknown[];
  /** The places of the claims that this one waits for. */
  readonly needs: readonly string[];
}

/** The claims of all the shared caches of a heap, by place. They are in one map because a cycle can pass through several caches. */
export type Holders = TxMap<string, Holder>;

/** The entries that all threads have for one argument list. */
export interface SharedEntryList {
  readonly heap: SharedHeap;
  readonly holders: Holders;
  readonly place: string;
  /** Null if no heap can hold the arguments. */
  readonly key: readonly unknown[] | null;
  readonly maxWait: number;
  find(): CacheEntry | null;
  publish(entry: CacheEntry): void;
}

let lastSerial = 0;
/** The claims that could not be released, because the heap was full or its database away. Each new bid tries again. */
const unreleased = new Set<Claim>();

/** One call's bid to compute a shared entry. All its transactions are independent of the caller's. */
export class Claim implements SharedClaim {
  private readonly serial = ++lastSerial;
  private readonly deadline: number;
  private readonly thread: number;
  private isHeld = false;
  private isShown = false;
  /** Set once a rival has finished without an entry that is valid here. To wait for the next rival would form a queue. */
  private hasWaited = false;

  constructor(
    private readonly entryList: SharedEntryList,
    /** The claim of the call that needs this one. */
    private readonly outer: Claim | null,
  ) {
    this.thread = heapStatusOf(entryList.heap).owner;
    this.deadline = performance.now() + entryList.maxWait;
  }

  *obtain(transaction: Transaction): EntrySearch {
    for (;;) {
      const found = this.findOrBid();
      if (found === null || !('thread' in found)) return found;
      yield this.waitFor(found, transaction);
    }
  }

  publish(entry: CacheEntry): void {
    this.entryList.publish(entry);
  }

  release(): void {
    if (!this.isHeld) return;
    const { heap, holders, place } = this.entryList;
    // A thread that has closed the heap has lost its claims there.
    this.isHeld =
      !heapStatusOf(heap).isClosed &&
      ifShareable(heap, () => this.isMine(holders.get(place)) && holders.delete(place)) === undefined;
    this.showPresence(false);
    if (this.isHeld) unreleased.add(this);
    else unreleased.delete(this);
  }

  /** A wait that lasts until the rival releases its claim, or it is time to look whether its thread is still there. */
  private waitFor(rival: Holder, transaction: Transaction): Wait {
    const body = (): void => this.awaitRelease(rival);
    return {
      block: () => {
        const timeout = Math.min(this.nextPollMs(), timeLeftIn(transaction));
        try {
          runOutside(() => atomic(body, { timeout }));
        } catch (error) {
          ignoreTimeout(error);
        }
      },
      settle: () => runOutside(() => atomicAsync(body, { timeout: this.nextPollMs() })).catch(ignoreTimeout),
    };
  }

  /** An entry, or the rival to wait for, or null. */
  private findOrBid(): CacheEntry | Holder | null {
    const entry = this.entryList.find();
    if (entry !== null || this.entryList.key === null) return entry;
    for (const claim of unreleased) {
      claim.release();
      if (claim.isHeld) break;
    }
    const outcome = ifShareable(this.entryList.heap, () => this.bid()) ?? null;
    this.showPresence(outcome === true);
    if (outcome !== true) return outcome;
    this.isHeld = true;
    // A rival may have published and released since the search above.
    return this.entryList.find();
  }

  /** Takes the claim, or returns the rival to wait for, or null to compute without it. */
  private bid(): true | Holder | null {
    const { heap, holders, place, key } = this.entryList;
    const rival = holders.get(place);
    if (rival !== undefined && performance.now() < this.deadline && heapStatusOf(heap).isPresent(rival.thread)) {
      if (this.hasWaited || rival.thread === this.thread || !equal(rival.key, key) || isCrowded(heap)) return null;
      return this.declareNeed() ? rival : null;
    }
    // This must come before the commit, which is what tells other processes that the thread is present.
    this.showPresence(true);
    holders.set(place, { thread: this.thread, serial: this.serial, key: key as unknown[], needs: [] });
    return true;
  }

  /** Notes that the enclosing claims wait for this place. False if its holder waits for one of them, which would deadlock. */
  private declareNeed(): boolean {
    const { heap, holders, place } = this.entryList;
    const enclosing: string[] = [];
    for (let claim = this.outer; claim !== null; claim = claim.outer) {
      if (claim.entryList.heap === heap && claim.isMine(holders.get(claim.entryList.place)))
        enclosing.push(claim.entryList.place);
    }
    const reached = new Set([place]);
    for (const next of reached) for (const needed of holders.get(next)?.needs ?? []) reached.add(needed);
    if (enclosing.some((own) => reached.has(own))) return false;

    for (const own of enclosing) {
      const holder = holders.get(own) as Holder;
      const needs = holder.needs.filter((needed) => holders.has(needed));
      if (!needs.includes(place)) holders.set(own, { ...holder, needs: [...needs, place] });
    }
    return true;
  }

  private awaitRelease(rival: Holder): void {
    const holder = this.entryList.holders.get(this.entryList.place);
    if (holder?.thread === rival.thread && holder.serial === rival.serial) retry();
    // A claim that was taken over from a dead or slow holder is worth waiting for again.
    this.hasWaited = holder === undefined;
  }

  private showPresence(isWanted: boolean): void {
    if (isWanted !== this.isShown) heapStatusOf(this.entryList.heap).showPresence(isWanted);
    this.isShown = isWanted;
  }

  private nextPollMs(): number {
    return Math.max(0, Math.min(POLL_MS, this.deadline - performance.now()));
  }

  private isMine(holder: Holder | undefined): boolean {
    return holder?.thread === this.thread && holder.serial === this.serial;
  }
}

function ignoreTimeout(error: unknown): void {
  if (!(error instanceof TimeoutError)) throw error;
}

/** Throws if the `timeout` of `transaction` has passed. A call that catches that error must not be cached. */
function timeLeftIn(transaction: Transaction): number {
  try {
    return timeLeft(transaction.deadline);
  } catch (error) {
    transaction.markUncacheable('waited with a time limit');
    throw error;
  }
}

/** A waiter's snapshot keeps every version written meanwhile. In a crowded heap, that could make others' commits fail. */
function isCrowded(heap: SharedHeap): boolean {
  const { retainedBytes, maxBytes } = heap.stats();
  return retainedBytes > maxBytes / 4;
}
