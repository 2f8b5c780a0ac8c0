import type { Rule } from '../../options.js';

export const SIGNAL: Rule = { allows: (value) => value instanceof AbortSignal, expected: 'an AbortSignal' };

export type Listener = (reason: unknown) => void;

const listenersOf = new WeakMap<AbortSignal, Set<Listener>>();

function onAbort(this: AbortSignal): void {
  for (const listener of listenersOf.get(this) ?? []) listener(this.reason);
}

/** All users of one signal share one event listener, because Node warns of a leak at the eleventh. */
export function listenTo(signal: AbortSignal, listener: Listener): void {
  listenersOf.set(signal, (listenersOf.get(signal) ?? new Set<Listener>()).add(listener));
  signal.addEventListener('abort', onAbort);
}

export function stopListeningTo(signal: AbortSignal, listener: Listener): void {
  const listeners = listenersOf.get(signal);
  if (listeners?.delete(listener) && listeners.size === 0) signal.removeEventListener('abort', onAbort);
}
