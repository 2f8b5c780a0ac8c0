import { current } from '../core/context.js';
import { needStack } from '../core/limits/stack.js';
import { isAsyncFunction } from '../core/nesting.js';
import { isForTables } from '../core/vbox.js';
import { UsageError } from '../errors.js';
import { journalIfAny } from '../journal/journal.js';
import { logProbe } from '../journal/journaling.js';
import { Recording } from '../traces/call-recording.js';
import { boxesOf, nestedReadSetsOf, probesOf } from '../traces/nested-reads.js';

/** Runs `fn` on the snapshot without its reads counting, for conflicts, `retry` or memos. It must not await. */
export function untracked<T>(fn: () => T): T {
  if (typeof fn !== 'function' || isAsyncFunction(fn)) {
    throw new UsageError('untracked() takes a synchronous function. Await first, and then read in untracked().');
  }
  const transaction = current();
  if (transaction === null || !transaction.tracking) return fn();
  needStack();
  const recording = new Recording(transaction);
  const { readCount, tracing } = transaction;
  const [writeCount, nestedReadSetCount] = [tracing.writeCount, tracing.nestedReadSets.length];
  const probeCount = journalIfAny(transaction)?.probes.length ?? 0;
  try {
    return fn();
  } finally {
    if (tracing.writeCount === writeCount) recording.forgetReads();
    else forgetAllButTables(recording, readCount, nestedReadSetCount, probeCount);
  }
}

/** Keeps the reads that writes to fields have made for tables. Without them, such a write could miss a new index. */
function forgetAllButTables(
  recording: Recording,
  firstRead: number,
  firstNestedReadSet: number,
  firstProbe: number,
): void {
  const { transaction } = recording;
  const nestedReadSets = nestedReadSetsOf(transaction).slice(firstNestedReadSet);
  const boxes = boxesOf(nestedReadSets, transaction.reads.slice(firstRead, transaction.readCount));
  const probes = probesOf(nestedReadSets).concat(journalIfAny(transaction)?.probes.slice(firstProbe) ?? []);
  recording.forgetReads();
  for (const box of boxes) if (isForTables(box)) transaction.logRead(box);
  for (const probe of probes) if (probe.isForTables) logProbe(transaction, probe);
}
