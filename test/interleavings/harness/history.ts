// Judges a run by what its transactions saw. Each commit names its place in the serial order, and a replay in that
// order must explain every read, by attempts that were thrown away too, without going against real time.
import { isDeepStrictEqual } from 'node:util';
import { type Call, isEdit, type Maps, NO_ENTRIES, replayCalls } from './map-model.js';

export const FREED = 'freed';

export type Value = { readonly count: number; readonly mark: string; readonly links: string } | typeof FREED;
export type Write = Value | { readonly add: number };

export interface Attempt {
  readonly thread: number;
  readonly began: number;
  /** One that is still open was cut off, and may or may not have been published. */
  outcome: 'open' | 'committed' | 'undone' | 'retried';
  /** Once it has committed: when, and its own version or, if it wrote nothing, the one that it read. */
  ended?: number;
  readonly version?: number;
  readonly reads: [box: string, Value][];
  readonly writes: [box: string, Write][];
  /** What it did with the maps, in order, so that it may read its own edits. */
  readonly calls: Call[];
}

interface State {
  readonly boxes: ReadonlyMap<string, Value>;
  readonly maps: Maps;
}

const hasWritten = ({ writes, calls }: Attempt) => writes.length > 0 || calls.some(isEdit);

/** Returns what is wrong with a history, or null. `asleep` lists the threads that nothing will ever wake. */
export function judge(attempts: readonly Attempt[], asleep: readonly number[], collects = false): string | null {
  const committed = attempts.filter(({ outcome }) => outcome === 'committed');
  const first = Math.min(...committed.map(({ version }) => version));
  const last = Math.max(...committed.map(({ version }) => version));
  if (!(last - first <= attempts.length * (collects ? 2 : 1)))
    return `${attempts.length} attempts took the clock from ${first} to ${last}.`;

  const order: (Attempt | undefined)[] = Array.from({ length: last - first + 1 });
  for (const attempt of committed.filter(hasWritten)) {
    if (order[attempt.version - first] !== undefined) return `Two commits have version ${attempt.version}.`;
    order[attempt.version - first] = attempt;
  }

  const inDoubt = attempts.filter((attempt) => attempt.outcome === 'open' && hasWritten(attempt));
  const verdicts = completions(order, inDoubt, collects).map((whole) => replay(whole, first, attempts, asleep));
  if (verdicts.length === 0) return `Nobody committed version ${first + order.indexOf(undefined)}.`;
  return verdicts.includes(null) ? null : verdicts[0];
}

/** A collector's commit is no attempt, and must change nothing that one reads. Any version that nobody claims may be one. */
const SWEEP: Attempt = { thread: -1, began: 0, outcome: 'open', reads: [], writes: [], calls: [] };

/** Every way to fill the gaps in `order` with attempts that were cut off. The others then count as absent. */
function completions(order: readonly Attempt[], inDoubt: readonly Attempt[], collects: boolean): Attempt[][] {
  const gap = order.indexOf(undefined);
  if (gap < 0) return [order as Attempt[]];
  const fillers = [...inDoubt.filter((one) => !order.includes(one)), ...(collects ? [SWEEP] : [])];
  return fillers.flatMap((one) => completions(order.with(gap, one), inDoubt, collects));
}

function replay(order: Attempt[], first: number, attempts: readonly Attempt[], asleep: readonly number[]) {
  // The state after `order[index]` is `states[index + 1]`.
  const states: State[] = [{ boxes: new Map(), maps: NO_ENTRIES }];
  for (const attempt of order) states.push(apply(states.at(-1), attempt));

  for (const attempt of attempts) {
    const earlier = attempts.filter(({ ended }) => ended < attempt.began);
    const oldest = Math.max(0, ...earlier.map(({ version }) => version - first + 1));
    const index = order.indexOf(attempt);
    const claimed = index >= 0 ? index : attempt.version - first + 1;
    if (claimed < oldest) return `Not strict: ${describe(attempt)} is ordered before one that ended before it began.`;
    if (index >= 0 || attempt.outcome === 'committed') {
      const wrong = misread(states[claimed], attempt);
      if (wrong !== null) return `Not serializable: ${describe(attempt)} ${wrong}.`;
    } else if (states.slice(oldest).every((state) => misread(state, attempt) !== null)) {
      return `Not opaque: ${describe(attempt)} saw no one state. At its start, it ${misread(states[oldest], attempt)}.`;
    }
  }

  for (const thread of asleep) {
    const attempt = attempts.findLast((attempt) => attempt.thread === thread);
    if (attempt?.outcome !== 'retried') return `Thread ${thread} is blocked for ever, and not in retry().`;
    const wrong = misread(states.at(-1), attempt);
    if (wrong !== null) return `Lost wake-up: ${describe(attempt)} sleeps on, though it ${wrong}.`;
  }
  return null;
}

function apply(before: State, { writes, calls }: Attempt): State {
  const after = new Map(before.boxes);
  for (const [box, write] of writes) {
    const old = after.get(box) as Exclude<Value, typeof FREED>;
    after.set(box, write !== FREED && 'add' in write ? { ...old, count: old.count + write.add } : write);
  }
  return { boxes: after, maps: replayCalls(before.maps, calls).after };
}

function misread({ boxes, maps }: State, { reads, calls }: Attempt): string | null {
  const wrong = reads.find(([box, value]) => !isDeepStrictEqual(boxes.get(box), value));
  if (wrong === undefined) return replayCalls(maps, calls).wrong;
  const [box, value] = wrong;
  return `read ${JSON.stringify(value)} from ${box}, which held ${JSON.stringify(boxes.get(box))}`;
}

function describe({ thread, began, outcome }: Attempt): string {
  return `the attempt that thread ${thread} began at step ${began} (${outcome})`;
}
