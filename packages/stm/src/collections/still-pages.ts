import { journalOf } from '../core/journaling.js';
import type { PageReader } from '../core/lens.js';
import { localBoxes } from '../core/local.js';
import type { Structure } from '../core/step.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { committedVersion } from '../core/viewpoint.js';
import { type PageBody, PageHistory, type Period } from './page-history.js';

/** The pages of a collection as they were when this was made, whatever is written later. */
export class StillPages implements PageReader {
  readonly showsValues = true;
  /** The uncommitted pages, and those of the periods that are over. */
  private readonly known = new Map<VBox, PageBody>();
  private readonly history: PageHistory | null;
  private period: Period | null;

  constructor(
    structure: Structure,
    /** Null once it has ended. */
    public transaction: Transaction | null,
  ) {
    const isNewest = transaction === null || transaction.localSnapshot === localBoxes.clock;
    this.history = structure.root.store === null && isNewest ? PageHistory.of(structure) : null;
    this.period = this.history?.join() ?? null;
    if (transaction === null) return;
    const { boxes, values, count } = transaction.writes;
    for (let slot = 0; slot < count; slot++) {
      if (boxes[slot].kind === BoxKind.Page) this.known.set(boxes[slot], { value: values[slot], version: Infinity });
    }
  }

  /** Whether they can be read only for as long as the transaction has its snapshot. */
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

  release(): void {
    this.history?.leave();
  }

  private bodyOf(page: VBox): PageBody | undefined {
    const { known } = this;
    if (this.period === null) return known.get(page);
    for (; this.period.next !== null; this.period = this.period.next) {
      for (const [written, body] of this.period.bodies) if (!known.has(written)) known.set(written, body);
    }
    return known.get(page) ?? this.period.bodies.get(page) ?? page;
  }
}
