import type { Deadline } from './limits/deadline.js';
// biome-ignore lint/suspicious/noImportCycles: see vbox.ts
import type { BoxKind, VBox } from './vbox.js';
// biome-ignore lint/suspicious/noImportCycles: see vbox.ts
import type { WriteSet } from './write-set.js';

/** A transaction that asks a store to commit it. */
export interface CommitRequest {
  readonly snapshot: number;
  readonly writes: WriteSet;
  /** How many boxes it read and wrote, roughly. */
  readonly size: number;
  /** False if its writes are sure to hold no `Commute`. */
  readonly hasCommutes: boolean;
  /** Whether the thread may do other work while the transaction waits. */
  readonly isAsync: boolean;
  readonly deadline: Deadline | null;
}

/** What became of a commit request: its number in the order of commits, the box that conflicts, or why it failed. */
export type Sent = number | VBox | { readonly error: unknown };

/** One of the transactions whose writes a commit request holds. They commit in order, and all or none. */
export interface Caller {
  readonly deadline: Deadline | null;
  readonly signal: AbortSignal | undefined;
  /** Gives the outcome, perhaps in the middle of other work. A caller that gives up early may make the others conflict. */
  end(sent: Sent): void;
}

/** Returns a box that `request` has read and that has changed by version `latest`, or null. */
export type Validator<P> = (request: P, latest: number) => VBox | null;

/** Priority for one starving transaction at a time. It only advises, and it runs out by itself. */
export interface Lease {
  /** Takes or renews the lease for `holder`, over `boxes` or else everything. False if another holder has it. */
  tryTake(holder: object, ms: number, boxes: readonly VBox[] | null): boolean;
  release(holder: object): void;
  /** Whether another thread's lease covers one of these writes. */
  holdsUp(writes: WriteSet): boolean;
  /** Blocks until the lease is given up, or for `ms` at most. */
  wait(ms: number): void;
  waitAsync(): Promise<unknown>;
}

/** Where retrying transactions sleep. */
export interface Sleepers {
  /** Gives a transaction that has retried its place among the waiters of all threads. */
  join(): WaitingPlace;
  /** Wakes the sleepers on the boxes of `writes` whose reads have changed, without waiting for the event loop. */
  poll(writes: WriteSet): void;
}

/** A transaction's place among the waiters, kept from one attempt to the next. Once woken, it has priority for `leaseMs`. */
export interface WaitingPlace {
  /** Blocks until one of `boxes` has a version after `since`, or for `ms` at most. Returns whether one has. */
  sleep(boxes: readonly VBox[], since: number, leaseMs: number, ms: number): boolean;
  /** Calls `wake` when one of `boxes` has a version after `since`. Returns a function that cancels. */
  subscribe(boxes: readonly VBox[], since: number, leaseMs: number, wake: () => void): () => void;
  leave(): void;
}

/**
 * Where shared boxes keep their versions: all that the transaction engine knows of a shared heap.
 * A version is the number of a commit, and a snapshot is the version whose state a transaction sees.
 */
export interface Store {
  /** A box's cached value is its newest as long as `stamps[box.cell] === box.stamp`. */
  readonly stamps: Int32Array;
  readonly lease: Lease;
  readonly sleepers: Sleepers;

  /** Lists the fields that its tables have indexed. Null in a durable store. */
  readonly indexedFields: VBox<readonly string[]> | null;

  /** Whether a commit must reach a database before it shows. Changes to collections are then sent by key. */
  readonly isDurable: boolean;
  readonly isClosed: boolean;
  /** Throws if this thread has closed the store. */
  checkOpen(): void;

  /** Takes a snapshot and keeps its versions, and all later ones, until `unpin`. */
  pin(): number;
  /** Keeps a snapshot that is pinned until one more `unpin`. */
  repin(snapshot: number): void;
  unpin(snapshot: number): void;
  /** Whether the versions that a pinned snapshot keeps take so much of the free room that they may be in the way. */
  isBurden(snapshot: number): boolean;
  /** Whether memory may be spent to make a key of a map faster. Only for a caller that holds a pin. */
  hasRoomForEntries(): boolean;
  /** The newest version. Only for a caller that holds a pin. */
  latest(): number;

  /** The stored value of `box` at a pinned version. Throws if it was freed. */
  read(box: VBox, at: number): unknown;
  /** The version of that value, or Infinity if the box was freed. */
  versionAt(box: VBox, at: number): number;
  /** Copies a user's value into its stored form, or throws an error that calls it `name`. It may share parts with `before`. */
  admit(value: unknown, name?: string, before?: unknown): unknown;
  /** In a durable store, throws if no commit could hold so many bytes of data. */
  checkRoomFor?(bytes: number): void;
  /** A 32-bit number that no thread has had for a long time. */
  nextSerial(): number;
  /** A 32-bit number for `box` that is the same wherever it can be used. */
  numberOf(box: VBox): number;
  /** This thread's box for a stored reference to a value. It takes no snapshot, and a closed store gives one too. */
  boxAt(cell: number, serial: number, name: string): VBox;
  /** A box that no commit has published yet. */
  newBox<T>(kind: BoxKind, name: string | undefined): VBox<T>;

  /** Validates the reads and publishes this store's writes. Returns the conflicting box, or null on success. */
  commit<P extends CommitRequest>(request: P, findConflict: Validator<P>): VBox | null;
  /** Commits to a durable store without blocking. The outcome goes to `conclude`, in the turn that ends the attempt. */
  send?(request: CommitRequest, callers: readonly Caller[]): void;
  conclude?(request: CommitRequest, sent: Sent): VBox | null;
  /** Tells the store where a transaction of this thread has come in the order of commits. */
  noteOrder?(number: number, wrote: boolean): void;
  /** A durable store's fingerprint of a stored value, which is the same in every process. */
  digest?(value: unknown): string;
  /** Comes after a commit has found no room. Returns whether a garbage collection has made some within `ms`. */
  makeRoom(ms: number): boolean;
  makeRoomAsync(): Promise<boolean> | null;
  /** Tells the store that a transaction of this thread ended well without writing to it. */
  noteReader(snapshot: number): void;
  count(event: 'conflicts' | 'retries'): void;

  /** Calls `wake`, with no claim to priority, when one of `boxes` has a version after `since`. Returns a function that cancels. */
  observe(boxes: readonly VBox[], since: number, wake: () => void): () => void;

  /** Has `noteWrites` look out for `box`. */
  watch(box: VBox): void;
  /** Tells `dependents` about the writes up to version `upTo`. False if they have already heard of later ones. */
  noteWrites(upTo: number): boolean;
}

/** The stores that this thread is attached to. */
export const attachedStores: Set<WeakRef<Store>> = new Set();
