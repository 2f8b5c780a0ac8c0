import type { Store } from '../core/store.js';
import type { Committer } from './commit.js';
import type { Memory } from './layout.js';
import type { Threads } from './threads.js';
import type { Views } from './views.js';

/** The parts of this thread's store that a collection works with. */
export interface Parts {
  readonly store: Store;
  readonly memory: Memory;
  readonly threads: Threads;
  readonly views: Views;
  readonly committer: Committer;
}
