import type { Store } from '../../core/store.js';
import type { Committer } from '../commits/committer.js';
import type { Memory } from '../memory/layout.js';
import type { Views } from '../reads/views.js';
import type { Threads } from '../threads/threads.js';
import type { Marking, Steps } from './marking.js';

/** What a store says about the freeing of garbage. */
export interface FreeingPolicy {
  /** If this thread must free nothing, the steps that have another thread do so. */
  collectElsewhere?(): Steps;
  /** A bit for each cell that the store keeps without having a box for it. */
  readonly keptCells?: Int32Array;
  /** Comes when `marking` is complete. False if the store has reached a cell in a way that the marking cannot have seen. */
  mayFree?(marking: Marking): boolean;
}

/** The parts of this thread's store that a collection works with. */
export interface Parts {
  readonly store: Store & FreeingPolicy;
  readonly memory: Memory;
  readonly threads: Threads;
  readonly views: Views;
  readonly committer: Committer;
}
