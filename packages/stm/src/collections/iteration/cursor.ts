// The iterator of every collection but the queue. It gives the entries as they were when it was made, and reads them
// as it goes. Until it is closed it may give any of them, so it counts as having read them all.

import { current } from '../../core/context.js';
import type { Transaction } from '../../core/transaction.js';
import { journalIfAny, journalOf } from '../../journal/journal.js';
import { logProbe } from '../../journal/journaling.js';
import type { OpenCursor } from '../../journal/open-cursors.js';
import { readThrough } from '../../journal/page-reader.js';
import type { Step, Structure } from '../../journal/step.js';
import { query } from '../../run/atomic.js';
import { FIRST, type PageItems } from '../sorted/b-tree.js';
import { PagesAtStart } from './pages-at-start.js';
import { checkLater, MANY_ENTRIES, noteUnusedReads } from './unused-reads.js';

/** A way through some entries of a collection, in batches that are laid out like a leaf of the B+tree. */
export interface Walk {
  /** The probe that stands for all the entries. */
  readonly whole: Step;
  readonly isDone: boolean;
  next(): PageItems;
  /** The probe that stands for the entries up to and including the one at `at` in `batch`. */
  through(batch: PageItems, at: number): Step;
  /** Lets go of the pages that it can load again. */
  forgetPages?(): void;
}

export type Pick<T> = (batch: PageItems, at: number) => T;
export const KEY: Pick<never> = (batch, at) => batch[at] as never;
export const VALUE: Pick<never> = (batch, at) => batch[at + 1] as never;
export const ENTRY: Pick<never> = (batch, at) => [batch[at], batch[at + 1]] as never;

/** Whether leaving a loop early ends an iterator, as it does a generator, or lets a later loop go on, as in `Set`. */
export const enum Leaving {
  Ends,
  Pauses,
  /** Like `Ends` for an iterator that a loop has taken straight from the collection, since no later loop can have it. */
  EndsIfMadeForLoop,
}

const NOTHING: PageItems = [];

export class Cursor<T> implements IterableIterator<T>, OpenCursor {
  private batch: PageItems = NOTHING;
  private at: number = FIRST;
  /** Batches that it has read ahead, the next one last. */
  private ahead: PageItems[] = [];
  /** Null once there is no more to read. */
  private pages: PagesAtStart | null = null;
  /** What reading ahead has thrown. */
  private failure: { readonly error: unknown } | null = null;
  /** The probes of the attempt that made the iterator, and the index of the iterator's own. */
  private probes: Step[] | null = null;
  private place = 0;
  /** How many entries were read at once outside a transaction, if they are many and may yet turn out to be unused. */
  private readAtOnce = 0;
  /** Whether a loop has the iterator. A loop goes to the end or calls `return`. */
  private isInLoop = false;

  private constructor(
    private readonly walk: Walk,
    private readonly pick: Pick<T>,
    private leaving: Leaving,
  ) {}

  /** `start` makes the walk, within a snapshot. */
  static over<S extends Structure, T>(
    structure: S,
    start: (structure: S) => Walk,
    pick: Pick<T>,
    leaving: Leaving,
  ): Cursor<T> {
    const transaction = current();
    if (transaction === null && structure.root.store !== null) {
      // No snapshot of a heap may outlast the call: an abandoned one would fill it.
      return query(() => new Cursor(start(structure), pick, leaving).readAhead(Infinity).watchUse());
    }
    // A collection of one leaf is read now, and needs no `PagesAtStart`.
    const cursor = new Cursor(start(structure), pick, leaving).readAhead(1);
    if (!cursor.walk.isDone) cursor.pages = new PagesAtStart(structure, transaction);
    if (transaction !== null) cursor.join(transaction);
    return cursor;
  }

  /** Marks an iterator that goes straight to a loop. */
  static forLoop<I>(iterator: I): I {
    if (!(iterator instanceof Cursor)) return iterator;
    if (iterator.leaving === Leaving.Pauses) iterator.leaving = Leaving.EndsIfMadeForLoop;
    iterator.isInLoop = true;
    return iterator;
  }

  get whole(): Step {
    return this.walk.whole;
  }

  [Symbol.iterator](): this {
    if (this.leaving === Leaving.EndsIfMadeForLoop) this.leaving = Leaving.Pauses;
    this.isInLoop = true;
    return this;
  }

  next(): IteratorResult<T> {
    while (this.at >= this.batch.length) if (!this.nextBatch()) return { value: undefined, done: true };
    const value = this.pick(this.batch, this.at);
    this.at += 2;
    return { value, done: false };
  }

  return(value?: unknown): IteratorResult<T> {
    if (this.readAtOnce > 0) this.reportUse();
    if (this.leaving === Leaving.Pauses) return { value, done: true };
    const { walk, batch, at, probes, place } = this;
    // A recording may have taken the probe over.
    if (probes?.[place] === walk.whole && at > FIRST) probes[place] = walk.through(batch, at - 2);
    this.stopReading();
    this.batch = NOTHING;
    this.ahead = [];
    this.failure = this.probes = null;
    return { value, done: true };
  }

  throw(error?: unknown): never {
    this.return();
    throw error;
  }

  outlive(): void {
    const pages = this.pages as PagesAtStart;
    this.probes = null;
    if (!pages.needsSnapshot) {
      pages.transaction = null;
      return;
    }
    try {
      readThrough(pages, () => this.readAhead(Infinity));
    } catch (error) {
      this.failure = { error };
    }
    this.stopReading();
  }

  forgetPages(): void {
    this.walk.forgetPages?.();
  }

  private join(transaction: Transaction): void {
    if (this.pages === null && !transaction.tracking) return;
    const journal = journalOf(transaction);
    if (this.pages !== null) journal.openCursors().add(this);
    if (!transaction.tracking) return;
    this.probes = journal.probes;
    this.place = journal.probes.length;
    logProbe(transaction, this.walk.whole);
  }

  private watchUse(): this {
    const { unread } = this;
    if (unread < MANY_ENTRIES) return this;
    this.readAtOnce = unread;
    checkLater(() => this.isInLoop || this.reportUse());
    return this;
  }

  private reportUse(): void {
    noteUnusedReads(this.walk.whole.structure.root, this.readAtOnce, this.unread);
  }

  private get unread(): number {
    const rest = Math.max(0, (this.batch.length - this.at) >> 1);
    return this.ahead.reduce((count, batch) => count + (batch.length >> 1), rest);
  }

  private readAhead(entries: number): this {
    const batches: PageItems[] = [];
    for (let read = 0; read < entries && !this.walk.isDone; read += batches[batches.length - 1].length >> 1) {
      batches.push(this.walk.next());
    }
    this.ahead = batches.reverse().concat(this.ahead);
    return this;
  }

  private nextBatch(): boolean {
    const { pages, walk, failure } = this;
    let batch = this.ahead.pop();
    if (batch === undefined && failure !== null) throw failure.error;
    if (batch === undefined && pages !== null) {
      try {
        batch = readThrough(pages, () => walk.next());
      } catch (error) {
        this.failure = { error };
        throw error;
      } finally {
        if (walk.isDone || this.failure !== null) this.stopReading();
      }
    }
    // Once every entry has been given, leaving a loop must not narrow the probe.
    if (batch === undefined) this.probes = null;
    this.batch = batch ?? NOTHING;
    this.at = FIRST;
    return batch !== undefined;
  }

  private stopReading(): void {
    if (this.pages?.transaction) journalIfAny(this.pages.transaction)?.cursors?.open.delete(this);
    this.pages?.release();
    this.pages = null;
  }
}

// The prototype of the built-in iterators, which has `map`, `take` and the like from Node 22 on.
Object.setPrototypeOf(Cursor.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
