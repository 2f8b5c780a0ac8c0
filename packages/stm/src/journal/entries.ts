// An entry is a page that holds the value of one key, from the key's insertion until its removal. Reading or overwriting it
// is an ordinary read or write. It knows its key, so the probe or edit that this stands for is made only if it is needed.
import { CopyOnRead, FREED } from '../core/stored.js';
import type { VBox } from '../core/vbox.js';
import { type Place, Step } from './step.js';

/** What a thread-local page holds once it is out of use, since a memo may still watch it. */
export const DISUSED: readonly never[] = [];

/** Null unless `box` is an entry whose key this thread knows. */
export function placeOf(box: VBox): Place | null {
  return (box as VBox & { readonly place: Place | null }).place;
}

export function probeFor({ operations, structure, key }: Place): Step {
  return new Step(operations.get, structure, key, undefined);
}

/** A shared entry holds the value itself, unless that would be taken for a page's own array, or be copied as it is loaded. */
export function contentFor({ store }: Pick<VBox, 'store'>, stored: unknown): unknown {
  return store !== null && (Array.isArray(stored) || stored instanceof CopyOnRead) ? [stored] : stored;
}

export function storedIn({ store }: VBox, content: unknown): unknown {
  return store !== null && Array.isArray(content) ? content[0] : content;
}

/** What removing a page writes to it. */
export function removalOf({ store }: VBox): unknown {
  return store === null ? DISUSED : FREED;
}

/** Whether its key has been removed by now. Its store is at version `latest`. */
export function isRemoved(entry: VBox, latest: number): boolean {
  return entry.store === null ? entry.value === DISUSED : entry.store.versionAt(entry, latest) === Infinity;
}
