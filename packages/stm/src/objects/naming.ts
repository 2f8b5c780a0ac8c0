import { VersionedBox } from '../box.js';
import { isObject } from '../data/contents.js';
import { FREE_PARTS } from './free.js';

/** What a collection that was given no name is called. */
const KIND = /^Tx(?:Map|Set|SortedMap|Array|Queue|Table)$/;

/** If `value` is a collection without a name, calls it after the field or the root that it is put in. */
export function nameAfterPlace(value: unknown, place: string): void {
  if (!isObject(value) || !(FREE_PARTS in value)) return;
  const { nodes, rows } = value as { nodes?: object; rows?: object };
  for (const node of Object.values(nodes ?? rows ?? {})) {
    if (!(node instanceof VersionedBox)) nameAfterPlace(node, place);
    else if (KIND.test(node.name as string)) (node as { name: unknown }).name = place;
  }
}
