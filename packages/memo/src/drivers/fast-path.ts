// The hits that need no transaction, in front of every driver.
import { current } from '../../../stm/src/recording.js';
import type { Entry } from '../cache/entry.js';
import type { Line } from '../cache/line.js';
import { epoch } from '../cache/provenance.js';
import type { Table } from '../cache/table.js';
import { enclosingCall } from '../steps/call.js';

/** Counts a hit on the first entry of `line` and returns it, if it is valid with nothing to check, log or replay. */
export function hitAtOnce(table: Table, line: Line | null): Entry | null {
  if (line === null || line.entries === null) return null;
  const entry = line.entries;
  if (!entry.isConstant && !(entry.isSimple && current() === null && entry.trace.reads.isFresh())) return null;
  if (entry.trustedAt !== epoch && entry.isSpent()) return null;
  table.countHit(line);
  enclosingCall()?.use(entry.provenance);
  return entry;
}
