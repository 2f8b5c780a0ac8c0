// What the pages of a thread-local collection used to hold, for the iterators that are open on it.
//
// Nothing says when an iterator is abandoned, so none may hold a snapshot. The iterator holds its period, and the
// collection only the last, so the garbage collector takes what no iterator can reach.
import { runOutside } from '../../core/context.js';
import { BoxKind, type VBox } from '../../core/vbox.js';
import { type Period, periodAfter } from '../../core/versions/periods.js';
import type { WriteSet } from '../../core/write-set.js';
import { placeOf } from '../../journal/entries.js';
import type { History, Structure } from '../../journal/step.js';
import { isPage } from '../pages.js';
import { pageBody } from './period-reader.js';

/** A history ends with a copy of the whole collection, once it has seen this many writes for each page. */
const WRITES_PER_PAGE = 4;

export class PageHistory implements History {
  /** Weak from the next microtask on, so that an abandoned iterator keeps no removed value alive. */
  private end: Period | WeakRef<Period> | null = null;
  private readers = 0;
  private writes = 0;
  /** The count of writes at which the history next tries to end. */
  private nextTry = 64;

  private constructor(private readonly structure: Structure) {}

  static of(structure: Structure): PageHistory {
    structure.history ??= new PageHistory(structure);
    return structure.history as PageHistory;
  }

  /** Returns a period that begins now. That period and the later ones record writes until `leave`. */
  join(): Period {
    this.readers++;
    const last = this.last();
    const period = periodAfter(last);
    if (period === last) return period;
    if (last === undefined || last !== this.end) this.weakenSoon();
    this.end = period;
    return period;
  }

  leave(): void {
    if (--this.readers === 0) this.close();
  }

  note({ boxes, count }: WriteSet): void {
    const last = this.last();
    if (last === undefined) {
      this.close();
      return;
    }
    for (let slot = 0; slot < count; slot++) {
      if (boxes[slot].kind === BoxKind.SelfValidated && boxes[slot].store === null) keep(last, boxes[slot]);
    }
    this.writes += count;
    if (this.writes < this.nextTry) return;
    // An iterator that is kept and never finished would otherwise keep every later write.
    this.nextTry = 2 * this.writes;
    const pages = pagesBelow(this.structure.root, this.writes / WRITES_PER_PAGE);
    if (pages === null) return;
    for (const page of pages) keep(last, page);
    this.close();
  }

  private last(): Period | undefined {
    return this.end instanceof WeakRef ? this.end.deref() : (this.end ?? undefined);
  }

  private weakenSoon(): void {
    runOutside(() =>
      Promise.resolve().then(() => {
        const last = this.last();
        this.end = last === undefined ? null : new WeakRef(last);
      }),
    );
  }

  private close(): void {
    this.end = null;
    if (this.structure.history === this) this.structure.history = null;
  }
}

function keep(period: Period, page: VBox): void {
  period.keep(page, pageBody(page, page.value, page.version));
}

/** The pages that `root` leads to, or null if there are more than `limit`. */
function pagesBelow(root: VBox, limit: number): VBox[] | null {
  const pages = [root];
  for (const page of pages) {
    if (placeOf(page) === null && Array.isArray(page.value))
      for (const item of page.value) if (isPage(item)) pages.push(item);
    if (pages.length > limit) return null;
  }
  return pages;
}
