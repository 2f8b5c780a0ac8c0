// What a transaction had written to pages when its open iterators were made. A copy for each would cost all its writes.

import { BoxKind, type VBox } from '../../core/vbox.js';
import { Period, periodAfter } from '../../core/versions/periods.js';
import type { WriteObserver, WriteSet } from '../../core/write-set.js';
import { type PageBody, PeriodReader, pageBody } from './period-reader.js';

/** Null for a page that was not written. */
export type Written = PageBody | null;

export class WriteHistory implements WriteObserver {
  private end: Period<Written> = new Period();
  private readers = 0;

  private constructor(private writes: WriteSet | null) {}

  static of(writes: WriteSet): WriteHistory {
    writes.observer ??= new WriteHistory(writes);
    return writes.observer as WriteHistory;
  }

  /** Returns a reader of the writes as they are now, which is good until `leave`. */
  join(): PeriodReader<Written> {
    this.readers++;
    this.end = periodAfter(this.end);
    return new PeriodReader(this.end);
  }

  leave(): void {
    if (--this.readers === 0) this.afterClear();
  }

  bodyOf(page: VBox, since: PeriodReader<Written>): Written {
    const before = since.bodyOf(page);
    return before === undefined ? this.bodyNow(page) : before;
  }

  beforeChange(box: VBox): void {
    if (box.kind === BoxKind.SelfValidated) this.end.keep(box, this.bodyNow(box));
  }

  afterClear(): void {
    if (this.writes !== null) this.writes.observer = null;
    this.writes = null;
  }

  private bodyNow(page: VBox): Written {
    const slot = this.writes?.find(page) ?? -1;
    return slot < 0 ? null : pageBody(page, this.writes?.values[slot], Infinity);
  }
}
