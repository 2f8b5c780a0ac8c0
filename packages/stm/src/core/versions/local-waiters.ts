// Who waits for a write to a thread-local box.
import type { VBox } from '../vbox.js';
import { localBoxes } from './local.js';

const waitersByBox = new WeakMap<VBox, Set<() => void>>();
/** How many boxes have waiters, or had them when they were collected. */
let awaited = 0;

/** Calls `wake` when one of `boxes` has a version after `since`. Returns a function that cancels. */
export function awaitLocalWrite(boxes: readonly VBox[], since: number, wake: () => void): () => void {
  for (const box of boxes) (waitersByBox.get(box) ?? addWaitersOf(box)).add(wake);
  if (boxes.some((box) => box.version > since)) wake();
  return () => {
    for (const box of boxes) {
      const waiters = waitersByBox.get(box);
      waiters?.delete(wake);
      if (waiters?.size === 0 && waitersByBox.delete(box) && --awaited === 0) localBoxes.onWrite = null;
    }
  };
}

function addWaitersOf(box: VBox): Set<() => void> {
  const waiters = new Set<() => void>();
  waitersByBox.set(box, waiters);
  awaited++;
  localBoxes.onWrite = wakeWaitersOf;
  return waiters;
}

function wakeWaitersOf(box: VBox): void {
  const waiters = waitersByBox.get(box);
  if (waiters === undefined) return;
  for (const wake of waiters) wake();
  waiters.clear();
}
