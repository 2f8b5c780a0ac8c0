import { forgetAllEntries } from '../collections/known-entries.js';
import { active } from '../core/context.js';
import type { CommitRequest } from '../core/store.js';
import { Commute } from '../core/stored.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import type { HeapFullError } from '../errors.js';
import { answerAtOnce } from '../heap/collector/letting-go.js';
import { Pause, type Steps } from '../heap/collector/marking.js';
import { HeapStore } from '../heap/heap-store.js';
import type { Memory } from '../heap/memory/layout.js';
import { heapFull } from '../heap/memory/usage.js';
import { journalIfAny } from '../journal/journal.js';
import { collectGarbage } from '../platform.js';
import { afterUnfinished, keepTrackOfRuns } from '../run/async/unfinished.js';
import { sizeOf } from './values.js';

/** A thread's attachment to a replica that another thread commits to. A subclass sends the commits there. */
export abstract class ReadingStore extends HeapStore {
  override readonly isDurable: boolean = true;

  /** `memory` is what the function given to `attachToReplicasBy` gets. */
  constructor(memory: object) {
    super(memory as Memory);
    keepTrackOfRuns();
  }

  /** Returns the box that conflicts, or null once the replica shows the commit. */
  protected abstract commitAndWait(transaction: Transaction): VBox | null;

  /** Asks the committing thread to collect garbage, and yields for as long as this thread is to wait for that. */
  protected abstract requestCollection(): Iterable<void>;

  override commit(request: CommitRequest): VBox | null {
    return this.commitAndWait(request as Transaction);
  }

  *collectElsewhere(): Steps {
    for (const _ of this.requestCollection()) {
      // This thread has just let go of all that it can, and may be blocked.
      answerAtOnce(this.open());
      yield Pause.Waiting;
    }
  }

  /** Roughly how many writes and edits the running transaction has made. */
  get activeChanges(): number {
    return active === null ? 0 : active.writes.count + active.changeCount;
  }

  /** If this thread has taken in over `most` boxes, lets V8 collect those that nothing else has. The caller holds a pin. */
  limitBoxes(most: number): void {
    if (this.views.placed <= most) return;
    // Looking at a weak box keeps it for this turn, so those of the last time must be gone first.
    collectGarbage();
    // A decoded value would keep the boxes that it refers to, and so a root would keep them all.
    this.forgetValues();
    this.views.weakenAll();
    forgetAllEntries();
  }

  /** Drops this thread's decoded values, also those in the running transaction's iterators. The caller holds a pin. */
  forgetValues(): void {
    this.views.forgetAll();
    for (const cursor of (active && journalIfAny(active)?.cursors?.open) ?? []) cursor.forgetPages();
  }

  /** Makes a box that this thread has created its view of the cell that the committing thread has given it. */
  adopt(box: VBox): void {
    this.views.add(box);
  }

  /** The words of the heap's `maxBytes`. */
  protected get capacity(): number {
    return this.memory.capacity;
  }

  protected unnamedBoxAt(cell: number, serial: number): VBox {
    return this.views.resolve(cell, serial, BoxKind.Value, undefined);
  }

  /** Whether the running transaction can use `box`. */
  protected isLive(box: VBox): boolean {
    return (active as Transaction).isLive(box);
  }

  /** The bytes of data that `transaction` writes to the heap, without the results of its commutes. */
  protected sizeOfWrites({ writes: { boxes, values, count } }: Transaction): number {
    let size = 0;
    for (let slot = 0; slot < count; slot++) {
      if (boxes[slot].store !== null && !(values[slot] instanceof Commute)) size += sizeOf(values[slot]);
    }
    return size;
  }

  /** Tells this thread's observers of the writes of `transaction`, once the replica shows them. */
  protected notifyObservers({ writes }: Transaction): void {
    if (!this.isClosed) this.open().observers.noteCommit(writes);
  }

  /** The error for a commit that does not fit because snapshots keep old versions. */
  protected fullOfOldVersions(transaction: Transaction): HeapFullError {
    return heapFull(this.memory, this.threads, transaction, 0, 0);
  }

  /** Calls `then` once this thread's transactions have ended, or none has for `ms`. Returns a canceller, or null if done. */
  protected afterTransactions(ms: number, then: () => void): (() => void) | null {
    return afterUnfinished(this, ms, then);
  }
}
