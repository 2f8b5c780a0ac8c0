import { Recording, type Transaction } from '../../../stm/src/recording.js';
import type { Memoizer } from '../cache/memoizer.js';

/** The recording from a `MemoCache` search that missed to its `collectInformation`, or else to the end of its level. */
export class Search extends Recording {
  readonly depth: number;
  /** When the first of the entries that were used in it expires. */
  expires: number | null = null;

  constructor(
    transaction: Transaction,
    readonly memoizer: Memoizer,
    readonly argsBefore: readonly unknown[],
  ) {
    super(transaction, memoizer.settings.writeBan);
    this.depth = transaction.writes.depth;
  }
}
