// What the threads of a process and its sequencer say to each other, and the memory that they share beside the heap.
import { HeapFullError, StoreError } from '@atom-stm/stm';
import { describeError } from '@atom-stm/stm/replication';
import type { Access } from './databases/driver.js';
import { ByteReader, ByteWriter } from './format/bytes.js';
import type { Address } from './ids.js';

/** What the handle of a durable heap has beside its memory. */
export interface ReplicaHandle {
  /** The name of the channel on which the sequencer hears of new threads. */
  readonly channel: string;
  readonly ids: SharedArrayBuffer;
  /** A double for each `SharedStatus` field. */
  readonly sharedStatus: SharedArrayBuffer;
  /** The box that holds the number of commits in the log. */
  readonly clock: Address;
  readonly timeout: number;
  readonly isReadOnly: boolean;
  /** The size of a thread's young generation, unless it has limits of its own. */
  readonly youngMb: number;
}

export const enum SharedStatus {
  /** 1 once the sequencer has ended. */
  IsClosed = 0,
  /** How long the sequencer has spent applying changes to the replica, and when it began the one under way, or 0. */
  ApplyingMs = 1,
  ApplyingSince = 2,
  /** 1 while the database does not answer, and once the heap has had a migration that this process does not know. */
  IsCutOff = 3,
  IsOutdated = 4,
  /** As in `HeapStatus`. */
  SyncedAt = 5,
  Position = 6,
  LogBytes = 7,
  CheckpointBytes = 8,
  /** An owner is a thread that computes shared memos. For each, modulo `Owners`, this has when a row last named it. */
  HeardAt = 9,
  Owners = 1024,
}

/** An owner that no row has named for this long counts as dead. */
export const SILENCE_MS = 1500;

/** Milliseconds on a clock that all threads share. */
export function sharedNow(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1e3 + nanoseconds / 1e6;
}

/** The words that one thread shares with the sequencer. */
export const enum ClientWord {
  /** Changes with each message to the thread. */
  Bell,
  /** How many shared memos the thread has claimed to compute. */
  Claims,
  /**
   * The ticket of the thread's group, which the sequencer negates while it appends that. Any other value withdraws the
   * group.
   */
  AsyncGroup,
  SyncGroup,
  Count,
}

export interface Client {
  /** A random number, which also names the thread's own channel. */
  readonly owner: number;
  readonly threadId: number;
  readonly words: Int32Array;
}

export interface GroupRequest {
  readonly kind: 'commit';
  readonly word: ClientWord;
  /** The version of the replica at which the requests were valid. */
  readonly version: number;
  readonly commitRequests: Uint8Array;
  /** The memory of a `NewCells`, unless the requests create nothing. */
  readonly newCells: SharedArrayBuffer | undefined;
}

export type Request =
  | GroupRequest
  | { readonly kind: 'sync' | 'collect' | 'compact' | 'leave' }
  | { readonly kind: 'hold'; readonly ms: number };

/** The ticket of every `leave`. A sequencer that ends answers it for all threads, since a request may still be on its way. */
export const LEAVING = -1;

export type Ticketed<R = Request> = R & { readonly ticket: number };

/**
 * What became of a commit request: its number in the order of commits, an `OutcomeCode`, or why the replica cannot take
 * it.
 */
export type Outcome = number | Trouble;

export const enum OutcomeCode {
  /** Something that the request depends on may have changed, so its thread must validate it again. */
  Stale = -1,
  TooManyOldVersions = -2,
  Refused = -3,
  Unknown = -4,
}

export interface Trouble {
  readonly name: string;
  readonly message: string;
  readonly reason?: string;
}

export function troubleOf(error: unknown): Trouble {
  const { name = 'Error', reason } = error as Partial<Trouble>;
  return { name, message: describeError(error), reason };
}

export function errorOf({ name, message, reason = 'unreachable' }: Trouble): Error {
  if (name === 'HeapFullError') return new HeapFullError(message, undefined, false);
  return new StoreError(message, reason as StoreError['reason']);
}

export type Warning = readonly [name: 'UpkeepWarning' | 'ConnectionWarning', message: string];

export interface Reply {
  /** 0 if the reply answers no request. The first such reply tells the thread that the sequencer listens. */
  readonly ticket: number;
  /** What now keeps the sequencer from its work. */
  readonly trouble: Trouble | null;
  readonly outcomes?: readonly Outcome[];
  /** For the thread to emit. */
  readonly warning?: Warning;
}

/** A transaction, or a convoy of them, as the sequencer needs it. */
export interface CommitRequest {
  readonly count: number;
  readonly record: Uint8Array;
  /** A cell and a serial for each thing that the record mentions. */
  readonly mentions: readonly number[];
  readonly reads: readonly number[];
  readonly writes: readonly number[];
  /** For each commute on a value that an earlier request of the group writes, the cell and the place of that request. */
  readonly bases: readonly number[];
}

/** One run of bytes crosses to another thread several times faster than the objects would. */
export function encodeCommitRequests(commitRequests: readonly CommitRequest[]): Uint8Array {
  const out = new ByteWriter();
  for (const { count, record, mentions, reads, writes, bases } of commitRequests) {
    out.natural(count);
    out.run(record);
    out.integers(mentions);
    out.integers(reads);
    out.integers(writes);
    out.integers(bases);
  }
  // A view would take all of its buffer along.
  return new Uint8Array(out.bytes);
}

export function decodeCommitRequests(bytes: Uint8Array): CommitRequest[] {
  const input = new ByteReader(bytes);
  const commitRequests: CommitRequest[] = [];
  while (!input.isDone) {
    commitRequests.push({
      count: input.natural(),
      record: input.run(),
      mentions: input.integers(),
      reads: input.integers(),
      writes: input.integers(),
      bases: input.integers(),
    });
  }
  return commitRequests;
}

/** What a sequencer is started with. */
export interface Settings {
  readonly location: { readonly kind: 'sqlite' | 'postgres'; readonly address: string };
  readonly name: string;
  readonly access: Access;
  /** How many migrations this process knows. */
  readonly migrations: number;
  readonly maxBytes: number;
  readonly timeout: number;
  /** One shared word, which becomes 1 if nobody waits for the heap to open any more. */
  readonly calledOff: Int32Array;
}

export function isCalledOff({ calledOff }: Settings): boolean {
  return Atomics.load(calledOff, 0) === 1;
}

export interface DurableHandle {
  readonly atomStmHeap: SharedArrayBuffer;
  readonly replica: ReplicaHandle;
}

/** What the sequencer tells the thread that started it: how far it has come, and at last the heap or why there is none. */
export type OpeningMessage =
  { readonly share: number } | { readonly handle: DurableHandle } | { readonly trouble: Trouble };
