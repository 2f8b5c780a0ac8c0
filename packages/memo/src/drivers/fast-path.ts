// The hits that have nothing to replay and need no transaction of their own, in front of every driver.
import { active, current, type Transaction } from '../../../stm/src/recording.js';
import type { Entry } from '../cache/entry.js';
import type { Line } from '../cache/line.js';
import { idleEpoch } from '../cache/provenance.js';
import type { Table } from '../cache/table.js';
import { enclosingCall } from '../steps/call.js';

/** Counts a hit on the first entry of `line` and returns it, if it is simple and valid. */
export function hitAtOnce(table: Table, line: Line | null): Entry | null {
  if (line === null || line.entries === null) return null;
  const entry = line.entries;
  if (entry.constantAt !== idleEpoch && !(entry.trustedAt === idleEpoch ? holds(entry) : holdsAndIsUsed(entry)))
    return null;
  table.countHit(line);
  return entry;
}

function holdsAndIsUsed(entry: Entry): boolean {
  if (!entry.isSimple || (!entry.isConstant && active?.recorder != null)) return false;
  if (entry.isSpent() || !(entry.isConstant || holds(entry))) return false;
  enclosingCall()?.use(entry.provenance);
  return true;
}

function holds(entry: Entry): boolean {
  return active === null ? current() === null && entry.trace.reads.isFresh() : joins(active, entry);
}

/** Makes the reads of an entry count in a transaction, if it is valid there. Within a recorded call there is more to it. */
function joins(transaction: Transaction, { trace }: Entry): boolean {
  if (transaction.recorder !== null || !trace.holdsIn(transaction)) return false;
  transaction.logReadSet(trace.reads);
  return true;
}
