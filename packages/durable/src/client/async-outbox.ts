// Sends the commits of asynchronous transactions, all that are ready in one turn together.
import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { listenTo, runOutside, type Sent, stopListeningTo } from '@atom-stm/stm/replication';
import { Word } from '../protocol.js';
import { type Commit, Outbox, type Sender } from './outbox.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class AsyncOutbox {
  private readonly outbox: Outbox;
  private isFlushDue = false;
  private timer: NodeJS.Timeout | undefined;
  private timerAt = Infinity;

  constructor(private readonly store: Sender) {
    this.outbox = new Outbox(store, Word.AsyncGroup, () => this.flushSoon());
  }

  add(commit: Commit): Promise<Sent> {
    const { connection } = this.store;
    const { signal } = commit;
    const onAbort = signal && ((): void => this.expireBy(0));
    connection.countWaiters(1);
    if (signal && onAbort) listenTo(signal, onAbort);
    this.outbox.add(commit);
    this.flushSoon();
    this.expireBy(commit.deadline);
    return new Promise((resolve) => {
      commit.end = (sent) => {
        connection.countWaiters(-1);
        if (signal && onAbort) stopListeningTo(signal, onAbort);
        resolve(sent);
      };
    });
  }

  /** Blocks until every commit has ended. */
  drain(): void {
    this.outbox.drain();
    clearTimeout(this.timer);
    this.timerAt = Infinity;
  }

  /** A tick that a promise job asks for comes after all other promise jobs, and so after the commits that they make. */
  private flushSoon(): void {
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    runOutside(() => Promise.resolve().then(() => process.nextTick(this.flush)));
  }

  private readonly flush = (): void => {
    this.isFlushDue = false;
    this.outbox.flush();
  };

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
