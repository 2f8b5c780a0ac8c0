import { FreedError, HeapFullError, UnshareableError } from '@atom-stm/stm';
import { runOutside, transact } from '@atom-stm/stm/recording';

/** Whether the running transaction is a cache's own, for which no cache gives way. */
export let isCaching = false;

export function independently<T>(body: () => T): T {
  return runOutside(() => transact(body, undefined));
}

/** Runs `body` as an independent transaction. `undefined` if the heap refuses its data: a cache must not fail a call. */
export function ifShareable<T>(body: () => T): T | undefined {
  const wasCaching = isCaching;
  isCaching = true;
  try {
    return independently(body);
  } catch (error) {
    if (error instanceof UnshareableError || error instanceof HeapFullError || error instanceof FreedError)
      return undefined;
    throw error;
  } finally {
    isCaching = wasCaching;
  }
}
