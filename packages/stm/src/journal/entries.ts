// An entry is a page that holds the value of one key, from the key's insertion until its removal. Reading or overwriting an
// entry is an ordinary read or write. The entry knows its key, so the matching probe or edit can be made later, if needed.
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

export function presenceProbeFor({ operations, structure, key }: Place): Step {
  return new Step(operations.has, structure, key, undefined);
}

/**
 * What an entry holds for a value. A shared entry wraps an array, which would be taken for a page's own, and a
 * `CopyOnRead`, which would be copied at each load.
 */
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

/** Whether the key of `entry` has been removed by now, when its store is at version `latest`. */
export function isRemoved(entry: VBox, latest: number): boolean {
  return entry.store === null ? entry.value === DISUSED : entry.store.versionAt(entry, latest) === Infinity;
}
