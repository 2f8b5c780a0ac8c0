// A thread's answer to a collection: it finds out from V8 which of the suspects it can no longer use, and lets go of those.
import { collectGarbage, performance } from '../../platform.js';
import { Header, type Memory, Slot } from '../memory/layout.js';
import { addMemoryPressure } from '../memory/memory-pressure.js';
import { bitmapOf } from './holdings.js';
import { Pause, type Steps } from './marking.js';
import { isTight } from './pacing.js';
import type { Parts } from './parts.js';

/** V8 is asked to collect in its own small steps. It may overlook that, so it is asked again, each time after twice as long. */
const FIRST_REMINDER_MS = 25;
const V8_REQUESTS = 8;

const canaries = new FinalizationRegistry<() => void>((die) => die());

/** Tells the threads that there are new suspects. Returns the number of the ring. */
export function ringForSuspects({ header }: Memory, isUrgent: boolean): number {
  const ring = (Atomics.add(header, Header.SuspectsBell, 1) + 1) | 0;
  if (isUrgent) Atomics.store(header, Header.UrgentRing, ring);
  Atomics.notify(header, Header.SuspectsBell);
  return ring;
}

/** Answers the latest ring with nothing, for a thread that cannot let go of more. */
export function answerAtOnce({ memory, threads }: Parts): void {
  Atomics.store(memory.slots, threads.slot + Slot.Answered, Atomics.load(memory.header, Header.SuspectsBell));
}

/**
 * Whether every other thread that holds suspects has answered `ring`. A thread that `isBlocked` answers at once, so that
 * two blocked threads do not wait for each other.
 */
export function haveAnswered(parts: Parts, ring: number, isBlocked: boolean): boolean {
  const { memory, threads } = parts;
  const { heads, holdings, slots, suspects } = memory;
  if (isBlocked) answerAtOnce(parts);
  const holdsSuspects = (bitmap: number): boolean => {
    for (let cell = memory.cellsEnd() - 1; cell > 0; cell--) {
      const bits = holdings[bitmap + (cell >> 5)] & suspects[cell >> 5];
      if (bits === 0) cell &= ~31;
      else if (bits & (1 << cell) && heads[cell] > 0) return true;
    }
    return false;
  };
  const isAwaited = (slot: number): boolean =>
    slot !== threads.slot &&
    threads.tenantOf(slot) !== 0 &&
    ((Atomics.load(slots, slot + Slot.Answered) - ring) | 0) < 0;
  return !threads.allSlots().some((slot) => isAwaited(slot) && holdsSuspects(bitmapOf(memory, slot)));
}

/**
 * Answers the latest ring. Only boxes weakened before the thread last yielded can go. Returns how many cells were released,
 * and how many boxes were weak.
 */
export function* letGo({ memory, threads, views }: Parts): Steps<{ readonly released: number; readonly weak: number }> {
  const { header, slots } = memory;
  const { releases } = views.holdings;
  const ring = Atomics.load(header, Header.SuspectsBell);
  const isUrgent = (): boolean =>
    ((Atomics.load(header, Header.UrgentRing) - Atomics.load(slots, threads.slot + Slot.Answered)) | 0) > 0 ||
    isTight(memory);

  let weak = 0;
  for (let group = 0; group < views.groupCount(); group++) {
    weak += views.weakenSuspects(group);
    yield Pause.Brief;
  }
  if (weak > 0) {
    yield Pause.Waiting;
    yield* haveV8Collect(isUrgent);
    // A box that is still in use may have had an outdated value, which kept others alive.
    if ((yield* releaseCollected(views)) && isUrgent()) {
      yield Pause.Waiting;
      collectGarbage();
      yield* releaseCollected(views);
    }
  }
  Atomics.store(slots, threads.slot + Slot.Answered, ring);
  return { released: views.holdings.releases - releases, weak };
}

/** Returns whether it has dropped any cached value. */
function* releaseCollected(views: Parts['views']): Steps<boolean> {
  let hasDropped = false;
  for (let group = 0; group < views.groupCount(); group++) {
    if (views.releaseCollected(group)) hasDropped = true;
    yield Pause.Brief;
  }
  return hasDropped;
}

/** Waits for V8 to collect. A forced collection stops the thread for its whole length, so it is used only if `isUrgent`. */
function* haveV8Collect(isUrgent: () => boolean): Steps {
  let hasCollected = false;
  canaries.register({}, () => {
    hasCollected = true;
  });
  const start = performance.now();
  for (let requests = 0; !hasCollected && !isUrgent(); ) {
    if (performance.now() - start >= (2 ** requests - 1) * FIRST_REMINDER_MS) {
      if (requests++ === V8_REQUESTS) return;
      addMemoryPressure(Infinity);
    }
    yield Pause.Waiting;
  }
  if (!hasCollected) collectGarbage();
}
