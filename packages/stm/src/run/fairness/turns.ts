// The order in which this thread's asynchronous transactions run again after a conflict.

import type { Transaction } from '../../core/transaction.js';
import { clearTimeout, setTimeout } from '../../platform.js';
import { disturbedBy } from './subjects.js';

const lastInLine = new Map<object, Turn>();
let lastForAll: Turn | null = null;

/**
 * A place in the queues for some contended subjects, or for all, among the asynchronous transactions of this thread.
 * It joins all its queues at once, so they agree on the order and cannot deadlock.
 */
export class Turn {
  /** Settles when everyone ahead has gone. */
  readonly started: Promise<unknown>;
  private readonly ended: Promise<void>;
  private finish!: () => void;
  private timer: NodeJS.Timeout | undefined;
  private over = false;

  /** Null stands for every subject. */
  constructor(readonly subjects: ReadonlySet<object> | null) {
    const ahead = new Set([lastForAll?.ended]);
    for (const subject of subjects ?? lastInLine.keys()) ahead.add(lastInLine.get(subject)?.ended);
    for (const subject of subjects ?? []) lastInLine.set(subject, this);
    if (subjects === null) lastForAll = this;
    this.started = Promise.all(ahead);
    const finished = new Promise<void>((resolve) => {
      this.finish = resolve;
    });
    // A turn that is given up before it starts ends only after those ahead, so later turns still wait for them.
    this.ended = Promise.all([this.started, finished]).then(() => {
      for (const subject of subjects ?? []) if (lastInLine.get(subject) === this) lastInLine.delete(subject);
      if (lastForAll === this) lastForAll = null;
    });
  }

  /** Ends the turn after `ms`, so that a stuck transaction lets the others go on. */
  limitTo(ms: number): void {
    clearTimeout(this.timer);
    if (!this.over) this.timer = setTimeout(() => this.end(), ms);
  }

  covers(subject: object): boolean {
    return !this.over && (this.subjects === null || this.subjects.has(subject));
  }

  end(): void {
    this.over = true;
    clearTimeout(this.timer);
    this.finish();
  }
}

/** The written subjects that others are queuing for and that `own` does not cover, or null if there are none. */
export function claimedByOthers(transaction: Transaction, own: Turn | null): object[] | null {
  if (lastInLine.size === 0 && lastForAll === null) return null;
  const isClaimed = (subject: object): boolean =>
    (lastForAll !== null || lastInLine.has(subject)) && !own?.covers(subject);
  const claimed = disturbedBy(transaction).filter(isClaimed);
  return claimed.length === 0 ? null : claimed;
}
