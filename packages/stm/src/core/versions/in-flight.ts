// A commit that is on its way to a database has been validated, and can no longer run again. The local boxes that it read
// must therefore keep their values until it shows, or a later transaction could see their change and not its writes.
import type { VBox } from '../vbox.js';

export interface InFlight {
  hasRead(box: VBox): boolean;
  /** Blocks until the commit has ended. */
  wait(): void;
}

/** The commits on their way to a database that have read local boxes. */
export const inFlight: Set<InFlight> = new Set();

/** Comes before a commit that writes `boxes` is validated. */
export function waitForReadersOf(boxes: readonly VBox[]): void {
  for (const reader of inFlight) if (boxes.some((box) => box.store === null && reader.hasRead(box))) reader.wait();
}
