// A browser has no durable objects, and is spared the journal.
import { needsNode } from '../errors.js';

function refuse(): never {
  throw needsNode('A durable object', 'Make it with new');
}

export { refuse as findMissing, refuse as readAdded, refuse as readMissing, refuse as writeAdded };
