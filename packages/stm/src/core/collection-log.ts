import type { VBox } from './vbox.js';

/**
 * All that the engine knows of collections. They keep their state in boxes, but another transaction's commit to such a box
 * need not change any answer that an attempt has had. So an attempt that uses collections has this log, by which they
 * validate themselves.
 */
export interface CollectionLog {
  /** How many boxes the log depends on, besides those in the read set. */
  readonly size: number;
  /** How many changes are logged. Undoing a level goes back to an earlier count. */
  readonly changeCount: number;
  undoTo(changeCount: number): void;

  /** A box in the read set has changed by version `latest`. Returns what conflicts, or null if that makes no difference. */
  conflictOver(box: VBox, latest: number): VBox | null;
  /** The root of a collection that would answer the attempt differently at version `latest`, or null. */
  findChangedAnswer(latest: number): VBox | null;
  /** A box that has changed under the attempt's own changes, or null. If there is one, `needsRedoing` is set. */
  findOutdatedChange(latest: number): VBox | null;
  readonly needsRedoing: boolean;
  /** Makes the changes again on the newer state. Returns the root of a collection that refuses one, or null. */
  redo(): VBox | null;

  /** Comes just before the local boxes get their values. */
  beforeLocalCommit(): void;
  /** Comes before the attempt gives up its snapshot. */
  end(): void;
}
