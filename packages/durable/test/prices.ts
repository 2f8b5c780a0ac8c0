// A memoized function that all processes share.
import { memo, memoAsync } from 'atom-stm';
import { shopIn } from './shop.js';

export const KINDS = ['memo', 'memoAsync'];

/** Each run first calls `onRun`. That of `memoAsync` also awaits it. */
export function defineWorth(heap, kind, onRun) {
  const options = { shared: { heap, name: 'worth' } };
  const compute = (name, price) => ({ name, worth: shopIn(heap).items.get(name).stock * price });
  if (kind === 'memoAsync')
    return memoAsync((...args) => Promise.resolve(onRun()).then(() => compute(...args)), options);
  return memo((...args) => {
    onRun();
    return compute(...args);
  }, options);
}
