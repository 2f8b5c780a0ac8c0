import assert from 'node:assert/strict';
import { Boxed, Shared } from 'atom-stm';

@Shared('Partner')
export class Partner {
  @Boxed accessor partner = null;
  @Boxed accessor notes = 'n'.repeat(1000);
}

/** Makes two objects that refer to each other, some 2,400 bytes in all. */
export function makePair(heap) {
  const [one, other] = [heap.new(Partner), heap.new(Partner)];
  [one.partner, other.partner] = [other, one];
  return one;
}

export function replacePair(heap, pairs, key) {
  const old = pairs.get(key);
  if (old !== undefined) assert.equal(old.partner.partner, old);
  pairs.set(key, makePair(heap));
}
