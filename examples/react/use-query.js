import { subscribe } from 'atom-stm';
import { useCallback, useSyncExternalStore } from 'react';

/** Returns the result of `query`, a memo, and renders again when a commit changes it. */
export function useQuery(query) {
  // React compares snapshots by identity, and a memo gives the same one until something that it read has changed.
  // It also calls the query itself after an error, and so shows that to the nearest error boundary.
  const listen = useCallback((onChange) => subscribe(query, onChange, { onError: onChange }), [query]);
  return useSyncExternalStore(listen, query);
}
