import type { VBox } from './vbox.js';

/**
 * All that the engine knows of collections. They keep their state in boxes, but a commit by another to one of those need
 * not change what an attempt has seen. So each attempt that uses any has a log, by which they validate themselves.
 */
export interface CollectionLog {
  /** How many boxes it rests on, besides those in the read set. */
  readonly size: number;
  /** How many changes it has, which is what a level is undone to. */
  readonly changeCount: number;
  undoTo(changeCount: number): void;

  /** A box in the read set has changed by version `latest`. Returns what conflicts, or null if that makes no difference. */
  conflictOver(box: VBox, latest: number): VBox | null;
  /** A box that stands for a collection which would now answer the attempt otherwise, or null. */
  findChangedAnswer(latest: number): VBox | null;
  /** A box that has changed under the attempt's own changes, or null. It then `needsRedoing`. */
  findOutdatedChange(latest: number): VBox | null;
  readonly needsRedoing: boolean;
  /** Makes the changes again on the newer state. Returns a box that stands for a collection which refuses one, or null. */
  redo(): VBox | null;

  /** Comes just before the local boxes get their values. */
  beforeLocalCommit(): void;
  /** Comes before the attempt gives up its snapshot. */
  end(): void;
}
