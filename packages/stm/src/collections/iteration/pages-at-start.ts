import type { Transaction } from '../../core/transaction.js';
import type { VBox } from '../../core/vbox.js';
import { localBoxes } from '../../core/versions/local.js';
import { committedVersion } from '../../core/versions/viewpoint.js';
import { journalOf } from '../../journal/journal.js';
import type { PageReader } from '../../journal/page-reader.js';
import type { Structure } from '../../journal/step.js';
import { PageHistory } from './page-history.js';
import { type PageBody, PeriodReader } from './period-reader.js';
import { WriteHistory, type Written } from './write-history.js';

/** The pages of a collection as they were when an iterator was made, whatever is written later. */
export class PagesAtStart implements PageReader {
  readonly showsValues = true;
  private readonly history: PageHistory | null;
  private readonly committed: PeriodReader<PageBody> | null;
  /** Null if the transaction had written nothing. */
  private readonly writes: WriteHistory | null;
  private readonly written: PeriodReader<Written> | undefined;

  constructor(
    structure: Structure,
    /** Null once the transaction has ended. */
    public transaction: Transaction | null,
  ) {
    const isNewest = transaction === null || transaction.localSnapshot === localBoxes.clock;
    this.history = structure.root.store === null && isNewest ? PageHistory.of(structure) : null;
    this.committed = this.history === null ? null : new PeriodReader(this.history.join());
    this.writes = transaction?.writes.count ? WriteHistory.of(transaction.writes) : null;
    this.written = this.writes?.join();
  }

  /** Whether the pages can be read only for as long as the transaction has its snapshot. */
  get needsSnapshot(): boolean {
    return this.history === null;
  }

  read(page: VBox): unknown {
    const { transaction } = this;
    if (transaction?.tracking) journalOf(transaction).logPage(page);
    const body = this.bodyOf(page);
    return body === undefined ? (transaction as Transaction).readCommitted(page) : body.value;
  }

  versionOf(page: VBox): number {
    return this.bodyOf(page)?.version ?? committedVersion(page, this.transaction as Transaction);
  }

  keyOf(entry: VBox): unknown {
    return this.bodyOf(entry)?.key;
  }

  release(): void {
    this.history?.leave();
    this.writes?.leave();
  }

  private bodyOf(page: VBox): PageBody | undefined {
    const { committed, writes, written } = this;
    return (
      (written && writes?.bodyOf(page, written)) ?? (committed === null ? undefined : (committed.bodyOf(page) ?? page))
    );
  }
}
