import type { Entry } from '../cache/entry.js';
import type { Call } from './call.js';

/** The entry whose boxes all have the versions that it read. Drops those that can never be valid again. */
export function lookUp(call: Call): Entry | null {
  const line = call.findLine();
  if (line === null) return null;
  for (let entry = line.entries; entry !== null; entry = entry.next) {
    if (entry.isSpent()) {
      line.drop(entry);
      continue;
    }
    const lent = entry.trace.holdsIn(call.transaction) ? borrow(call, entry) : null;
    if (lent === null) continue;
    if (entry !== line.entries) line.push(line.drop(entry), Infinity);
    return lent;
  }
  return null;
}

/** `entry` with the call's own objects in the places of its first caller's, or null if that cannot be done. */
export function borrow(call: Call, entry: Entry): Entry | null {
  const lent = entry.lendTo(call.args);
  if (lent === null) call.wasRefused = true;
  return lent;
}
