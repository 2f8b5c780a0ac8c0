// A table is read a stretch at a time as the sorted map of its rows is.
import { collectionStretches, type Stretches } from '../collections/iteration/stretches.js';
import { rowIn, type Stored } from './rows.js';
import { TxTable } from './tx-table.js';

/** Null unless `source` is a table, or a collection that can be read so. */
export function stretchesOf(source: unknown, withIndexes: boolean): Stretches | null {
  if (!(source instanceof TxTable)) return collectionStretches(source, withIndexes);
  const byKey = collectionStretches(TxTable.rowsOf(source).byKey, false) as Stretches;
  return {
    hasRanges: false,
    positionOf: (key) => byKey.positionOf(key),
    check: (from, to) => byKey.check(from, to),
    leaves: (from, to) => byKey.leaves(from, to),
    read: (leaves, from, to, visit) =>
      byKey.read(leaves, from, to, (stored, key) => visit(rowIn(stored as Stored), key)),
  };
}
