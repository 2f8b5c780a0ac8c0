// The asynchronous transactions of this thread that wait in `retry`. A change wakes them in the order of their arrival,
// and each has priority over later transactions until it has made its attempt.

import type { WaitingPlace } from '../../core/store.js';
import type { Transaction } from '../../core/transaction.js';
import { awaitLocalWrite } from '../../core/versions/local-waiters.js';
import { performance } from '../../platform.js';
import type { WatchedReads } from '../../traces/watched-reads.js';
import type { FailedAttempt } from '../attempts.js';
import { type Claim, Claims } from './claims.js';
import { disturbedBy } from './subjects.js';
import { type Ending, type QueuedWaiter, WaitQueue } from './wait-queue.js';

/** The waiters that have been woken, and have been neither started nor put in a queue. */
const woken: Waiter[] = [];
/** What the waiters that are making an attempt have waited for, in the order of their arrival. */
const claims = new Claims();

/** The queues of the subjects that waiters compete for: one waiter has written the subject while others waited for it. */
const queueOf = new WeakMap<object, WaitQueue>();
/**
 * The first subject of each waiter that wrote nothing that it had waited for. A new waiter with the same first subject gets
 * no priority, unless it is in a queue.
 */
const onlyWatched = new WeakSet<object>();

/** A transaction that has retried, from then until it ends. */
export class Waiter implements QueuedWaiter {
  /** What it waits for, in the order of reading. */
  private subjects: readonly object[] = [];
  private queue: WaitQueue | null = null;
  isNew = true;
  hasOwnCondition = false;
  /** Ends the sleep. Null unless the waiter is asleep, woken or in the queue. */
  private resume: (() => void) | null = null;
  private watch: WatchedReads | null = null;
  private place: WaitingPlace | null = null;
  private cancels: (() => void)[] = [];
  private limitMs = 0;
  /** Set from `start` to `endAttempt`. */
  private attempt: { readonly start: number; readonly claim: Claim } | null = null;
  /** How often the waiter has held others up without being served, and until when it therefore has no priority. */
  private needlessDelays = 0;
  private yieldsUntil = 0;

  constructor(
    readonly rank: number,
    private readonly isReadOnly: boolean,
  ) {}

  /** Settles when the waiter may run again, after a box that it read has changed. It then has priority for `limitMs`. */
  sleep({ subjects, watch }: FailedAttempt, place: WaitingPlace | null, limitMs: number): Promise<void> {
    const resumed = this.suspend(subjects, limitMs);
    this.watch = watch;
    this.place = place;
    this.subscribe(watch as WatchedReads);
    // Last, so that this waiter is in the queue again before the next one starts, if a box has changed already.
    this.endAttempt('retried');
    return resumed;
  }

  /** Like `sleep`, after a conflict. The waiter goes straight back to its place in the queue. */
  requeue({ subjects }: FailedAttempt, limitMs: number): Promise<void> {
    const resumed = this.suspend(subjects, limitMs);
    this.watch = null;
    noteWoken(this);
    this.endAttempt('failed');
    return resumed;
  }

  /** Joins the queue of a subject that waiters compete for, and returns the queue. If there is none, starts at once. */
  joinQueue(): WaitQueue | null {
    this.unsubscribe();
    if (this.watch?.isFalseAlarm()) {
      this.subscribe(this.watch);
      return null;
    }
    const contended = this.subjects.find((subject) => queueOf.has(subject));
    this.queue = contended === undefined ? null : (queueOf.get(contended) as WaitQueue);
    if (this.queue === null) this.start();
    else this.queue.add(this);
    return this.queue;
  }

  start(): void {
    const start = performance.now();
    const isWatcher = this.isReadOnly || (this.isNew && this.queue === null && onlyWatched.has(this.subjects[0]));
    const claim = claims.add(this.rank, new Set(isWatcher || start < this.yieldsUntil ? [] : this.subjects));
    claim.limitTo(this.limitMs, () => this.endAttempt('overdue'));
    this.attempt = { start, claim };
    this.isNew = false;
    this.resume?.();
    this.resume = null;
  }

  /** Stops sleeping, for any other reason than a change. */
  stopSleeping(): void {
    if (this.resume === null) return;
    // Otherwise `lineUp` could find a false alarm, and subscribe this waiter again.
    this.watch = null;
    lineUp();
    this.unsubscribe();
    this.resume = null;
    this.queue?.remove(this);
  }

  /** Learns from the writes that are about to commit whether this waiter competes with others. */
  noteWrites(transaction: Transaction): void {
    const { subjects, queue } = this;
    if (this.attempt === null || subjects.length === 0) return;
    const written = new Set(disturbedBy(transaction));
    const taken = subjects.filter((subject) => written.has(subject));
    for (const box of taken) if (!queueOf.has(box) && claims.countOn(box) > 1) queueOf.set(box, new WaitQueue());
    if (taken.length > 0) {
      onlyWatched.delete(subjects[0]);
      return;
    }
    onlyWatched.add(subjects[0]);
    // Waiters that do not write what they wait for need not run one at a time.
    if (!queue?.isLedBy(this)) return;
    for (const subject of subjects) if (queueOf.get(subject) === queue) queueOf.delete(subject);
    queue.sweep();
  }

  /** Gives up its priority, and lets the next one go. */
  endAttempt(ending: Ending): void {
    const { attempt, queue } = this;
    if (attempt === null) return;
    this.attempt = null;
    attempt.claim.end();
    if (attempt.claim.hasHeldUp && (ending === 'retried' || ending === 'overdue'))
      this.noteNeedlessDelay(attempt.start);
    queue?.noteEnding(this, ending);
    // This may put the waiter in another queue.
    lineUp();
    queue?.advance();
  }

  /** The subject that the waiter competes for, if the rest of its queue is waiting for its attempt. */
  get contended(): object | undefined {
    const { queue } = this;
    return queue?.isLedBy(this) ? this.subjects.find((subject) => queueOf.get(subject) === queue) : undefined;
  }

  private subscribe({ boxes, localSnapshot, snapshot }: WatchedReads): void {
    const local = boxes.filter((box) => box.store === null);
    const shared = boxes.filter((box) => box.store !== null);
    let isWoken = false;
    const wake = (): void => {
      if (!isWoken) noteWoken(this);
      isWoken = true;
    };
    this.cancels.push(awaitLocalWrite(local, localSnapshot, wake));
    if (this.place !== null && shared.length > 0)
      this.cancels.push(this.place.subscribe(shared, snapshot, this.limitMs, wake));
  }

  private unsubscribe(): void {
    for (const cancel of this.cancels.splice(0)) cancel();
  }

  private suspend(subjects: readonly object[], limitMs: number): Promise<void> {
    this.subjects = subjects;
    this.limitMs = limitMs;
    return new Promise((resolve) => {
      this.resume = resolve;
    });
  }

  /**
   * A waiter that does not compete for a box must not slow its writers for ever. Attempts count in pairs: the first may
   * hold up the very release that the second is woken by.
   */
  private noteNeedlessDelay(start: number): void {
    if (this.queue !== null && !this.hasOwnCondition) return;
    const now = performance.now();
    if (now - start >= 1 && ++this.needlessDelays % 2 === 0)
      this.yieldsUntil = now + (now - start) * 2 ** this.needlessDelays;
  }
}

/** Runs in the middle of a commit, so it only takes note. */
function noteWoken(waiter: Waiter): void {
  if (woken.push(waiter) === 1) Promise.resolve().then(lineUp);
}

function lineUp(): void {
  if (woken.length === 0) return;
  const inOrder = woken.splice(0).sort((a, b) => a.rank - b.rank);
  for (const queue of new Set(inOrder.map((waiter) => waiter.joinQueue()))) queue?.advance();
}

/** The claim of the last waiter that arrived before `arrival` and has priority over what `transaction` writes. */
export function waiterAhead(transaction: Transaction, arrival: number): Claim | undefined {
  lineUp();
  return claims.isEmpty ? undefined : claims.lastBefore(arrival, disturbedBy(transaction));
}
