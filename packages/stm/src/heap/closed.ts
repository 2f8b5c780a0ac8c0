// What a closed store has in place of its parts. None of it leads to the heap's memory.
import type { Lease, Sleepers } from '../core/store.js';
import { AttachError } from '../errors.js';

export function refuseClosed(): never {
  throw new AttachError(
    'This thread has closed the heap with heap.close(), so it cannot use the heap or its boxes, objects and ' +
      'collections. Close it later, or call SharedHeap.attach(heap.handle) and get them from its roots again.',
  );
}

/** No box's stamp is found here, so every read leaves the fast path. */
export const NO_STAMPS: Int32Array = new Int32Array(0);

export const CLOSED_LEASE: Lease = {
  tryTake: refuseClosed,
  release() {},
  holdsUp: () => false,
  wait: refuseClosed,
  waitAsync: refuseClosed,
};

export const CLOSED_SLEEPERS: Sleepers = { join: refuseClosed, poll() {} };
