// What is thrown at a transaction's body: the signal of `retry`, and the errors for a box that cannot be used.

import { FreedError, ReadOnlyError, UsageError } from '../errors.js';
import type { Store } from './store.js';
import { describeBox, type VBox, View } from './vbox.js';

/** What `retry` throws. It is made once, because capturing a stack costs more than a whole transaction. */
export const RETRY: Error = Object.freeze(
  Object.assign(new Error('retry() ends the attempt by throwing this. If you catch it, throw it again.'), {
    name: 'RetrySignal',
    stack: undefined,
  }),
);

/** `ban` is the end of the message, which says why writing is not allowed. */
export function readOnly(box: VBox, ban: string): ReadOnlyError {
  return new ReadOnlyError(`Cannot write ${describeBox(box)} ${ban}`);
}

export function freed(box: VBox): FreedError {
  return new FreedError(
    box.cell === View.UnbornCell
      ? `Cannot use ${describeBox(box)}: the transaction that made it was undone, freed it, or has not committed yet. ` +
          'Use only what a committed transaction returned or stored.'
      : `Cannot use ${describeBox(box)}: it was freed by heap.free(). Remove the references to a thing when you free it.`,
  );
}

/** The error for using two heaps. If either is closed, throws the error for a closed heap instead. */
export function twoHeaps(used: Store, other: Store): UsageError {
  used.checkOpen();
  other.checkOpen();
  return new UsageError(
    'This box belongs to another heap than the one that the transaction has used. ' +
      'One transaction can use one heap: keep the data in the same heap, or use two transactions.',
  );
}
