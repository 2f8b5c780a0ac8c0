// Outside a transaction, an iterator of a shared collection reads all its entries at once. Nothing can tell beforehand that
// few will be used, so the thread warns when it first sees that happen.
import type { VBox } from '../../core/vbox.js';
import { nextTurn, warn } from '../../platform.js';

/** Fewer are read in about a millisecond. */
export const MANY_ENTRIES = 5000;

let hasWarned = false;
let latestCheck: (() => void) | null = null;

/** Calls `check` in the next turn, unless a later check replaces it: each check keeps alive all the entries of an iterator. */
export function checkLater(check: () => void): void {
  if (hasWarned) return;
  if (latestCheck === null) nextTurn(runLatestCheck);
  latestCheck = check;
}

function runLatestCheck(): void {
  latestCheck?.();
  latestCheck = null;
}

export function noteUnusedReads(root: VBox, read: number, unused: number): void {
  if (hasWarned || unused < 0.9 * read) return;
  hasWarned = true;
  warn(
    'IteratorWarning',
    `An iterator of '${root.name}' has read ${read} entries, of which ${read - unused} were used. Outside a transaction, ` +
      'one of a shared collection reads them all at once. Put the loop in atomic(), where it reads only what it gives.',
  );
}
