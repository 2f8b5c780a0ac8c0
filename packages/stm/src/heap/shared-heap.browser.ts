// What stands in for shared-heap.ts in a browser, and so keeps this folder and the codec out of a bundle.
import { needsNode } from '../errors.js';

function refuse(): never {
  throw needsNode('A SharedHeap', 'Use box(), and collections without the option { heap }');
}

// biome-ignore lint/complexity/noStaticOnlyClass: options are checked with `instanceof`
export class SharedHeap {
  static readonly create: () => never = refuse;
  static readonly attach: () => never = refuse;
  static readonly of: () => never = refuse;
}
