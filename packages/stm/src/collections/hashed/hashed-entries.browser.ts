// A browser has no shared maps, and is spared the trie.
import { needsNode } from '../../errors.js';

function refuse(): never {
  throw needsNode('A shared map', 'Make it without the option heap');
}

export {
  refuse as clear,
  refuse as create,
  refuse as free,
  refuse as get,
  refuse as has,
  refuse as list,
  refuse as remove,
  refuse as set,
  refuse as walk,
};
