import { FIRST, type PageItems } from '../sorted/b-tree.js';

/** Kept so that V8 does not leave out the loop that counts them. */
const seen = { objects: 0 };

/** Touches the values of a leaf. The processor waits for all of them at once here, and for few at a time in a callback. */
export function prefetch(leaf: PageItems): void {
  let objects = 0;
  for (let at = FIRST + 1; at < leaf.length; at += 2) if (typeof leaf[at] === 'object') objects++;
  seen.objects = objects;
}
