// Sends the commits of asynchronous transactions, all that are ready in one turn together.
import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { type Caller, listenTo, runOutside, stopListeningTo, type Transaction } from '@atom-stm/stm/replication';
import { ClientWord } from '../protocol.js';
import { expiryOf, Outbox, type OutboxStore } from './outbox.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class AsyncOutbox {
  private readonly outbox: Outbox;
  /** How many of the waiting callers have each signal. */
  private readonly listeners = new Map<AbortSignal, number>();
  private isFlushDue = false;
  private timer: NodeJS.Timeout | undefined;
  private timerAt = Infinity;

  constructor(private readonly store: OutboxStore) {
    this.outbox = new Outbox(store, ClientWord.AsyncGroup, () => this.flushSoon());
  }

  add(transaction: Transaction, callers: readonly Caller[]): void {
    const commit = this.store.commitOf(transaction, callers, this.noteEnd);
    for (const { signal } of callers) {
      this.store.connection.countWaiters(1);
      if (signal !== undefined) this.countListeners(signal, 1);
    }
    this.outbox.add(commit);
    this.flushSoon();
    this.expireBy(commit.earliest(expiryOf));
  }

  /** Blocks until every commit has ended. */
  drain(): void {
    this.outbox.drain();
    clearTimeout(this.timer);
    this.timerAt = Infinity;
  }

  /** A tick that a promise job asks for comes after all other promise jobs, so the flush includes their commits. */
  private flushSoon(): void {
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    runOutside(() => Promise.resolve().then(() => process.nextTick(this.flush)));
  }

  private readonly flush = (): void => {
    this.isFlushDue = false;
    this.outbox.flush();
  };

  private readonly noteEnd = ({ signal }: Caller): void => {
    this.store.connection.countWaiters(-1);
    if (signal !== undefined) this.countListeners(signal, -1);
  };

  private countListeners(signal: AbortSignal, change: 1 | -1): void {
    const count = (this.listeners.get(signal) ?? 0) + change;
    if (count === 0) {
      this.listeners.delete(signal);
      stopListeningTo(signal, this.onAbort);
    } else {
      this.listeners.set(signal, count);
      listenTo(signal, this.onAbort);
    }
  }

  private readonly onAbort = (): void => this.expireBy(0);

  private expireBy(time: number): void {
    if (time >= this.timerAt) return;
    clearTimeout(this.timer);
    this.timerAt = time;
    const ms = Math.min(LONGEST_TIMER_MS, Math.max(0, time - performance.now()));
    this.timer = runOutside(() => setTimeout(this.expire, ms).unref());
  }

  private readonly expire = (): void => {
    this.timerAt = Infinity;
    // A thread that was busy may have the answer already.
    this.store.connection.poll();
    this.expireBy(performance.now() + this.outbox.expire());
  };
}
