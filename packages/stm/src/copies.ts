// Each copy of the package has its own transactions, and takes another's boxes for ordinary objects.
import { ORIGIN, warn } from './platform.js';

const LOADED = Symbol.for('atom-stm.loaded');

const registry = globalThis as { [LOADED]?: string };
const first = registry[LOADED];

if (first === undefined) {
  Object.defineProperty(registry, LOADED, { value: ORIGIN });
} else {
  warn(
    'DuplicatePackageWarning',
    `atom-stm is loaded twice in this thread, from ${first} and from ${ORIGIN}. Boxes of one copy are neither ` +
      "isolated, undone nor noticed by the other's transactions and memos. Keep one: see `npm ls atom-stm`, run " +
      '`npm dedupe`, and have libraries name it as a peer dependency.',
  );
}
