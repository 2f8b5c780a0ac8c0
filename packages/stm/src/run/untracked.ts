import { current } from '../core/context.js';
import { isAsyncFunction } from '../core/nesting.js';
import { needStack } from '../core/stack.js';
import { isForTables } from '../core/vbox.js';
import { UsageError } from '../errors.js';
import { journalIfAny } from '../journal/journal.js';
import { logProbe } from '../journal/journaling.js';
import { Recording } from '../traces/call-recording.js';
import { boxesOf, edgesOf, probesOf } from '../traces/edges.js';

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
  const [writeCount, edgeCount] = [tracing.writeCount, tracing.edges.length];
  const probeCount = journalIfAny(transaction)?.probes.length ?? 0;
  try {
    return fn();
  } finally {
    if (tracing.writeCount === writeCount) recording.forgetReads();
    else forgetAllButTables(recording, readCount, edgeCount, probeCount);
  }
}

/** A write to a field is whole only with what it has asked about tables. */
function forgetAllButTables(recording: Recording, firstRead: number, firstEdge: number, firstProbe: number): void {
  const { transaction } = recording;
  const edges = edgesOf(transaction).slice(firstEdge);
  const boxes = boxesOf(edges, transaction.reads.slice(firstRead, transaction.readCount));
  const probes = probesOf(edges).concat(journalIfAny(transaction)?.probes.slice(firstProbe) ?? []);
  recording.forgetReads();
  for (const box of boxes) if (isForTables(box)) transaction.logRead(box);
  for (const probe of probes) if (probe.isForTables) logProbe(transaction, probe);
}
