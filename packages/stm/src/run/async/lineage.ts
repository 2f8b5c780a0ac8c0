// Code that carries the context of an undone attempt is one of two things. A chain of promises that goes back to the
// attempt is the attempt's own work, such as a branch that `Promise.all` left behind. A timer or listener that has
// fired since, with all that it awaits, may be anybody's. So each promise notes when its chain began.
import { createHook, executionAsyncId, executionAsyncResource } from '../../platform.js';

const BEGAN = Symbol('atom-stm.began');

interface Resource {
  [BEGAN]?: number;
}

/** The clock: how many attempts have been undone. */
let undoings = 0;

/** Counts an undone attempt, and returns the time. Following promises slows them, so it starts only at the first undoing. */
export function noteUndoing(): number {
  if (undoings === 0) createHook({ init }).enable();
  return ++undoings;
}

/** Whether the running code continues a chain of promises that began before `time`. */
export function beganBefore(time: number): boolean {
  return beginning() < time;
}

function init(_id: number, type: string, _trigger: number, resource: Resource): void {
  if (type === 'PROMISE') resource[BEGAN] = beginning();
}

function beginning(): number {
  const resource: Resource = executionAsyncResource();
  // A promise from before the hook has no note. From Node 24 on, it has no resource and no id either.
  return resource[BEGAN] ?? (resource instanceof Promise || executionAsyncId() === 0 ? 0 : undoings);
}
