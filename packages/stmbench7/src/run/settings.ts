import type { SizeName } from '../model/sizes.js';
import type { MemoSettings } from '../operations/memoizer.js';
import type { MixSettings } from '../operations/mix.js';
import type { Database } from './store.js';

/** When a phase of a run ends: after some time, or after so many operations in each thread. */
export type Limit = { readonly seconds: number } | { readonly ops: number };

/** Everything that decides what a run does. */
export interface Settings extends MixSettings, MemoSettings {
  readonly size: SizeName;
  readonly seed: number;
  /** In each process. */
  readonly threads: number;
  readonly processes: number;
  /** What keeps the heap, if it is durable. */
  readonly store?: Database;
  readonly limit: Limit;
  /** Seconds of unmeasured operations before the measured ones. */
  readonly warmUp: number;
  readonly seqReplay: boolean;
  /** The file to write the trace to. */
  readonly trace?: string;
}
