import { FreedError, HeapFullError, UnshareableError } from '../../../stm/src/index.js';
import { runOutside, transact } from '../../../stm/src/recording.js';

/** Runs `body` as an independent transaction. `undefined` if the heap refuses its data: a cache must not fail a call. */
export function ifShareable<T>(body: () => T): T | undefined {
  try {
    return runOutside(() => transact(body, undefined));
  } catch (error) {
    if (error instanceof UnshareableError || error instanceof HeapFullError || error instanceof FreedError)
      return undefined;
    throw error;
  }
}
