// Makes one call at every depth near the end of the stack, to the word, and checks what each leaves behind.
// It runs in a process of its own, so that "cold" can mean that V8 has compiled nothing of the call yet.

import assert from 'node:assert/strict';
import { setImmediate as tick } from 'node:timers/promises';
import {
  afterCommit,
  afterRollback,
  atomic,
  atomicAsync,
  beforeCommit,
  box,
  memo,
  orElse,
  outside,
  retry,
  SharedHeap,
  TxMap,
  untracked,
} from 'atom-stm';
import { sized } from '../soak/size.js';
import type { CALLS } from './overflow-calls.js';

const heap = SharedHeap.create({ maxBytes: 2 ** 24 });
const [shared, local, busy] = [heap.box({ count: 0 }), box({ count: 0 }), heap.box(0)];
const [sharedMap, localMap] = [new TxMap({ heap }), new TxMap()];
const hooks = { commit: 0, rollback: 0 };

const bump = (counter) => counter.update(({ count }) => ({ count: count + 1 }));
const both = () => void [bump(shared), bump(local)];
const counts = () => [shared.get().count, local.get().count];
const memoized = memo(both);
const memoizedTwice = memo(() => memoized());
const onCommit = () => hooks.commit++;
const onRollback = () => hooks.rollback++;

/** Each call adds 1 to each of its counts. */
const calls: Record<(typeof CALLS)[number], { call(): unknown; counts(): number[] }> = {
  'a shared and a local box': { call: () => atomic(both), counts },
  'commutes and hooks': {
    call: () =>
      atomic(() => {
        afterRollback(onRollback);
        afterCommit(onCommit);
        shared.commute(({ count }) => ({ count: count + 1 }));
        beforeCommit(() => local.commute(({ count }) => ({ count: count + 1 })));
      }),
    counts: () => [...counts(), hooks.commit],
  },
  'orElse, untracked and outside': {
    call: () =>
      atomic(() =>
        orElse(
          () => retry(both()),
          () => [outside(() => busy.get()), untracked(both)],
        ),
      ),
    counts,
  },
  'memoized calls': { call: memoizedTwice, counts },
  collections: {
    call: () => atomic(() => [sharedMap, localMap].map((map) => map.set(`key ${map.size}`, { deep: [[]] }))),
    counts: () => [sharedMap.size, localMap.size, [...sharedMap].length, [...localMap].length],
  },
  'a write outside a transaction': { call: () => bump(shared), counts: () => counts().slice(0, 1) },
  'attaching, stats and closing': {
    call() {
      const other = SharedHeap.create({ maxBytes: 2 ** 17 });
      heap.stats(other.close());
      hooks.commit++;
    },
    counts: () => [hooks.commit],
  },
};

const [name, warmth, place] = process.argv.slice(2);
const { call, counts: countsOfCall } = calls[name];
let [returned, overflowed] = [0, 0];

/** Calls once in each frame on the way back up, until several calls in a row have returned. */
function dive(state: { inARow: number }): void {
  try {
    dive(state);
  } catch {}
  if (state.inARow === 3) return;
  try {
    call();
    returned++;
    state.inARow++;
  } catch (error) {
    if (error.name !== 'RangeError') wrong ??= error;
    overflowed++;
    state.inARow = 0;
  }
}
let wrong: unknown;

/** Each argument moves the dive by a word, and a frame of it has fewer words than this. */
const WORDS = sized(14, 24);
const sweep = () => {
  for (let padding = 0; padding < WORDS; padding++) Reflect.apply(() => dive({ inARow: 0 }), null, new Array(padding));
};

Error.stackTraceLimit = 0;
// A waiter, and an open snapshot, give a commit more to do.
const waiter = atomicAsync(() => (local.get().count + shared.get().count > 1e9 ? null : retry()), { timeout: 60_000 });
let endReader: () => void;
const reader = atomicAsync(() => new Promise((resolve) => (endReader = resolve)));
for (; warmth === 'warm' && returned < 3000; returned++) call();

if (place === 'outermost') sweep();
else if (place === 'nested') atomic(sweep);
else await atomicAsync(() => tick().then(sweep));

endReader();
await reader;
assert.ifError(wrong);
assert.ok(overflowed > WORDS && returned >= 3 * WORDS);
assert.deepEqual(new Set(countsOfCall()), new Set([returned]));
for (let count = 0; count < 10; count++) busy.set(count);
assert.equal(heap.stats().retainedBytes, 0, 'a snapshot is left pinned');
local.set({ count: 2e9 });
await waiter;
