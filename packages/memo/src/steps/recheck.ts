// The value policy: an entry whose versions are out of date is still valid if everything that it saw is equal.
import { Recording, Trace, type Transaction } from '../../../stm/src/recording.js';
import { type Child, Entry, earlier, type Inputs } from '../cache/entry.js';
import type { Line } from '../cache/line.js';
import { equal } from '../content/equal.js';
import type { Settings } from '../options.js';

/** Yields each child to be called again, in the order of the first run, and returns a valid entry or null. */
export type Recheck = Generator<Child, Entry | null, unknown>;

/** Collects the expiry of the children that are called. */
interface Caller {
  expires: number | null;
}

/** Looks for an entry of `line` that is valid by value, and gives it the versions that `transaction` sees. */
export function* recheck(transaction: Transaction, line: Line, settings: Settings, caller: Caller): Recheck {
  const equals = settings.equals ?? equal;
  for (let entry = line.entries; entry !== null; entry = entry.next) {
    if (!seesSameValues(transaction, entry, settings)) continue;
    const { children } = entry.inputs as Inputs;
    const { retrying } = transaction;
    const recording = new Recording(transaction, settings.writeBan);
    let confirmed = 0;
    try {
      // Everything before a child was equal, so a run of the function would make this very call.
      while (confirmed < children.length && equals(children[confirmed].result, yield children[confirmed])) {
        if (!recording.isQuiet()) break;
        confirmed++;
      }
    } catch {
      // The function will meet the throw or the retry itself, and may handle it.
      transaction.retrying = retrying;
      // Nothing of a throw is cached, so checking again at each level above would take exponential time.
      line.drop(entry);
    }
    if (!recording.isQuiet()) line.drop(entry);
    if (confirmed === children.length) return replace(line, entry, renew(recording, entry, caller.expires), settings);
    recording.discard();
  }
  return null;
}

/** `entry` with the versions that `transaction` sees, if it has no children and is valid by value. */
export function recheckAlone(transaction: Transaction, entry: Entry, settings: Settings): Entry | null {
  return seesSameValues(transaction, entry, settings) ? renew(new Recording(transaction), entry, null) : null;
}

function seesSameValues(transaction: Transaction, { inputs, trace }: Entry, settings: Settings): boolean {
  if (inputs === null || (trace.wrote && transaction.writeBan !== null)) return false;
  return inputs.observed.matchIn(transaction, settings.equals ?? equal, equal);
}

function renew(recording: Recording, entry: Entry, expires: number | null): Entry {
  const { trace, result, inputs, borrowed } = entry;
  (inputs as Inputs).observed.readIn(recording.transaction);
  const { reads, assumptions } = recording.keep();
  const renewed = new Trace(reads, assumptions, trace.effects, trace.wrote, true);
  return new Entry(renewed, result, inputs, earlier(entry.expires, expires), borrowed);
}

function replace(line: Line, old: Entry, renewed: Entry, { maxEntries }: Settings): Entry {
  // The children may have pushed the whole line out.
  if (line.entries === null) return renewed;
  line.drop(old);
  line.push(renewed, maxEntries);
  return renewed;
}
