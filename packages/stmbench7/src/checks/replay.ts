import { setImmediate } from 'node:timers/promises';
import { atomic } from 'atom-stm';
import { BenchmarkError } from '../errors.js';
import { createDesign, createHeap } from '../model/design.js';
import { SIZES } from '../model/sizes.js';
import { OPERATIONS } from '../operations/mix.js';
import { describeResult } from '../operations/operation.js';
import { Client } from '../run/client.js';
import type { Journal } from '../run/journal.js';
import type { Settings } from '../run/settings.js';
import type { Supervision } from '../run/supervision.js';
import { sum } from '../sum.js';
import { digest } from './digest.js';

const PAUSE_INTERVAL_MS = 100;

/**
 * Runs all threads' operations again, one at a time in commit order, on a fresh design and without memoization.
 * Returns how many there were, or `null` if interrupted. Throws a `BenchmarkError` at the first difference.
 */
export async function replay(
  settings: Settings,
  journals: readonly Journal[],
  runDigest: number,
  { progress, signal }: Supervision,
): Promise<number | null> {
  if (signal.aborted) return null;
  const module = await createDesign(createHeap(), SIZES[settings.size], settings.seed, (share) =>
    progress.show('Rebuilding', share),
  );
  const clients = journals.map((_, thread) => new Client(module, { ...settings, memo: 'off' }, thread));
  const total = sum(journals, ({ places }) => places.length);
  let replayed = 0;
  let nextPause = 0;

  for (const [thread, position] of inCommitOrder(journals)) {
    if (performance.now() >= nextPause) {
      progress.show('Replaying', replayed / total);
      await setImmediate();
      if (signal.aborted) return null;
      nextPause = performance.now() + PAUSE_INTERVAL_MS;
    }
    const { operation, result } = clients[thread].runNext();
    const { operations, results } = journals[thread];
    if (operation !== operations[position] || result !== results[position]) {
      const ran = describe(operations[position], results[position]);
      const expected = describe(operation, result);
      differs(`operation ${position + 1} of thread ${thread} was ${ran} in the run and ${expected} in the replay`);
    }
    replayed++;
  }

  const replayDigest = atomic(() => digest(module), { readOnly: true });
  if (replayDigest !== runDigest) differs(`the digest is ${runDigest} in the run and ${replayDigest} in the replay`);
  return replayed;
}

/** Merges the journals by place, and yields each operation's thread and its position in that thread's journal. */
function* inCommitOrder(journals: readonly Journal[]): Generator<[thread: number, position: number]> {
  const positions = journals.map(() => 0);
  for (let latest = 0; ; ) {
    const places = journals.map((journal, thread) => journal.places[positions[thread]] ?? Infinity);
    const earliest = Math.min(...places);
    if (earliest === Infinity) return;
    const thread = places.indexOf(earliest);
    if (earliest < latest) differs(`thread ${thread} went back in time at its operation ${positions[thread] + 1}`);
    latest = earliest;
    yield [thread, positions[thread]++];
  }
}

function describe(operation: number, result: number): string {
  return `${OPERATIONS[operation].id} = ${describeResult(result)}`;
}

function differs(how: string): never {
  throw new BenchmarkError(`the sequential replay differs: ${how}`);
}
