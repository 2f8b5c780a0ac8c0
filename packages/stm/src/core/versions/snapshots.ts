// The snapshots of a transaction beside which others of its thread may commit.
//
// The transaction pins a store when it first uses it. That pin shows the same moment as the local snapshot unless a local
// box has been written in between. So a local commit first puts the stores' present versions in reserve, for the
// transactions that have chosen no store yet. Most never will, so a reserve that keeps too much memory is given up.

import { twoHeaps } from '../refusals.js';
import { attachedStores, type Store } from '../store.js';
import { type LocalSnapshot, localBoxes } from './local.js';

/** How often reserves are weighed against what other threads have written. */
export const REVIEW_MS = 20;

/** What is kept for the transactions that began between two local commits, and have chosen no store. */
class Reserve {
  users = 0;
  /** Null for a snapshot that was given up. */
  readonly snapshots = new Map<Store, number | null>();

  pin(store: Store): void {
    if (this.snapshots.has(store)) return;
    this.snapshots.set(store, store.pin());
    reserves.set(store, (reserves.get(store) ?? new Set<Reserve>()).add(this));
  }

  giveUp(store: Store): void {
    const snapshot = this.snapshots.get(store);
    if (snapshot == null) return;
    this.snapshots.set(store, null);
    store.unpin(snapshot);
    const ofStore = reserves.get(store) as Set<Reserve>;
    if (ofStore.delete(this) && ofStore.size === 0) reserves.delete(store);
  }
}

/** How many transactions have a local snapshot and no store yet. These are the users of all reserves. */
export let undecided = 0;
/** The reserve that the next local commit fills. */
let next = new Reserve();
/** The filled reserves that still have users, and the stores of which all of them have a snapshot. */
const filled = new Set<Reserve>();
const known = new WeakSet<Store>();
/** The reserves that pin each store, the oldest first. */
const reserves = new Map<Store, Set<Reserve>>();

/** Puts the present versions of the stores in reserve for the transactions that have chosen none. */
export function pinReserves(): void {
  if (next.users > 0) {
    for (const store of openStores()) next.pin(store);
    filled.add(next);
    next = new Reserve();
  }
  for (const store of openStores()) {
    // If the store was attached after the older reserves were filled, they lack it.
    if (!known.has(store)) for (const reserve of filled) reserve.pin(store);
    known.add(store);
  }
  reviewReserves();
}

function openStores(): Store[] {
  return [...attachedStores].flatMap((reference) => reference.deref() ?? []);
}

/** Gives up the reserves that keep too much memory. Returns in how many ms to look again. */
export function reviewReserves(): number {
  if (reserves.size === 0) return Infinity;
  for (const [store, ofStore] of reserves) {
    for (const reserve of ofStore) {
      if (!store.isBurden(reserve.snapshots.get(store) as number)) break;
      reserve.giveUp(store);
    }
  }
  return REVIEW_MS;
}

/** Gives up every reserve in `store`. Returns whether there were any. */
export function giveUpReserves(store: Store): boolean {
  const ofStore = reserves.get(store);
  for (const reserve of ofStore ?? []) reserve.giveUp(store);
  return ofStore !== undefined;
}

/** A transaction that waits for another's run. It has no snapshots once it has ended. */
interface Follower {
  readonly snapshots: Snapshots | null;
}

/** One moment of the whole thread's state, shared by an attempt and its forks. */
export class Snapshots {
  /** Null until it is taken. */
  local: LocalSnapshot | null = null;
  /** The store that the attempt asked for after its reserve there was given up. The attempt must then start again. */
  missed: Store | null = null;
  private reserve: Reserve | null = null;
  private users = 1;
  /** The transactions that are to see the same moment, unless they have taken snapshots already. */
  private followers: Set<Follower> | null = null;

  /** If the attempt has a `store` already, takes over its pin. If `isLate`, no snapshot is taken until `take`. */
  constructor(
    private store: Store | null,
    private snapshot: number,
    readonly isLate = false,
  ) {
    if (!isLate) this.take();
  }

  /** Whether a fork uses these snapshots too. */
  get isShared(): boolean {
    return this.users > 1;
  }

  get isTaken(): boolean {
    return this.local !== null;
  }

  /** Returns the local snapshot. */
  take(): number {
    if (this.pinLocal()) this.passOn();
    return (this.local as LocalSnapshot).version;
  }

  /** Calls `look`. If that gives null, any snapshot taken only for it is given up again, before a follower can take it too. */
  glance<T>(look: () => T | null): T | null {
    if (this.isTaken) return look();
    const { followers } = this;
    this.followers = null;
    try {
      const seen = look();
      if (seen === null) this.drop();
      return seen;
    } finally {
      this.followers = followers;
      if (this.isTaken) this.passOn();
    }
  }

  /** Makes `follower` take its snapshots when this does, until the function that it returns is called. */
  lead(follower: Follower): () => void {
    this.followers ??= new Set();
    this.followers.add(follower);
    return () => this.followers?.delete(follower);
  }

  /** Makes `store` the one store of all its users. Returns their snapshot there, or null if it is too late for one. */
  choose(store: Store): number | null {
    if (this.store === store) return this.snapshot;
    if (this.store !== null) throw twoHeaps(this.store, store);
    if (!this.pinIn(store)) {
      this.missed = store;
      return null;
    }
    this.passOn();
    return this.snapshot;
  }

  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users === 0) this.drop();
  }

  /** Comes when a user commits. If there is no other, no store will be chosen, so the reserve is not needed. */
  stayLocal(): void {
    if (this.users === 1) this.leaveReserve();
  }

  /** Comes when a user has been validated. If there is no other, its own commit need keep no old values for this snapshot. */
  stopReading(): void {
    if (this.isShared || this.local === null) return;
    localBoxes.unpin(this.local);
    this.local = null;
  }

  private drop(): void {
    if (this.local !== null) localBoxes.unpin(this.local);
    if (this.store === null) this.leaveReserve();
    else this.store.unpin(this.snapshot);
    this.local = this.store = null;
  }

  /** Takes the local snapshot. False if it was taken already. */
  private pinLocal(): boolean {
    if (this.local !== null) return false;
    this.local = localBoxes.pin();
    if (this.store === null) {
      this.reserve = next;
      next.users++;
      undecided++;
    }
    return true;
  }

  /** Takes the snapshot in `store`. False if a store is chosen already, or the reserved snapshot was given up. */
  private pinIn(store: Store): boolean {
    const reserved = this.reserve === null ? null : this.reserve.snapshots.get(store);
    if (reserved === null) return false;
    if (reserved !== undefined) store.repin(reserved);
    this.snapshot = reserved ?? store.pin();
    this.store = store;
    this.leaveReserve();
    return true;
  }

  /** Passes what was just taken on to the followers, and to theirs. Their chain may be deeper than the stack. */
  private passOn(): void {
    if (this.followers === null) return;
    const leaders: Snapshots[] = [this];
    for (const { followers } of leaders) {
      for (const { snapshots: follower } of followers ?? []) {
        if (follower === null) continue;
        const isNew = follower.pinLocal();
        if ((this.store !== null && follower.pinIn(this.store)) || isNew) leaders.push(follower);
      }
    }
  }

  private leaveReserve(): void {
    const { reserve } = this;
    if (reserve === null) return;
    this.reserve = null;
    undecided--;
    if (--reserve.users === 0 && filled.delete(reserve))
      for (const store of reserve.snapshots.keys()) reserve.giveUp(store);
  }
}
