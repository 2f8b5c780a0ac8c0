import { VersionedBox } from '../box.js';
import type { VBox } from '../core/vbox.js';
import { isObject } from '../data/contents.js';
import { FREE_PARTS } from './free.js';

/** What a collection that was given no name is called. */
const KIND = /^Tx(?:Map|Set|SortedMap|Array|Queue)$/;

/** If `value` is a collection without a name, calls it after the field or the root that it is put in. */
export function nameAfterPlace(value: unknown, place: string): void {
  if (!isObject(value) || !(FREE_PARTS in value)) return;
  for (const node of Object.values((value as { nodes?: Record<string, VBox> }).nodes ?? {})) {
    if (node instanceof VersionedBox && KIND.test(node.name as string)) (node as { name: unknown }).name = place;
  }
}
