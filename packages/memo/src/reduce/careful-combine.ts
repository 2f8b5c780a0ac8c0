// `combine` must not change its arguments, which may be cached results, `initial`, or the collection's own values. Freezing
// them would not catch that: it leaves a Map alone, and sloppy code writes to a frozen object without an error.
import { UsageError } from '@atom-stm/stm';
import { bytesOf, isObject } from '../content/kinds.js';
import { ShallowCopy } from '../ownership/shallow-copy.js';

export type Combine = (a: unknown, b: unknown) => unknown;

/** Calls `combine`. If that changes an argument, it calls `onChange` and throws. */
export function combineCarefully(combine: Combine, a: unknown, b: unknown, onChange: () => void): unknown {
  if (!isObject(a) && !isObject(b)) return combine(a, b);
  const before = [shallowCopyOf(a), shallowCopyOf(b)];
  let result: unknown;
  let isChanged = false;
  try {
    result = combine(a, b);
  } finally {
    isChanged = before.some((shallowCopy) => shallowCopy?.holds() === false);
    if (isChanged) onChange();
  }
  if (!isChanged) return result;
  throw new UsageError(
    "The 'combine' of memoReduce() changed one of its arguments, which are kept and used again. " +
      'Have it return a new value, as in new Map([...a, ...b]) or { ...a, ...b }.',
  );
}

function shallowCopyOf(value: unknown): Pick<ShallowCopy, 'holds'> | null {
  if (!ArrayBuffer.isView(value)) return isObject(value) ? ShallowCopy.of([value]) : null;
  const [bytes, copy] = [bytesOf(value), bytesOf(value).slice()];
  return { holds: () => copy.every((byte, at) => byte === bytes[at]) };
}
