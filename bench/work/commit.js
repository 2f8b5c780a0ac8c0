// Shared transfers in which each thread has its own two boxes, so that only the commit itself is contended.
import assert from 'node:assert/strict';
import { Session } from 'node:inspector/promises';
import { SharedHeap } from 'atom-stm';
import { timeThreads } from '../harness/threads.js';
import { time } from '../harness/timing.js';
import { boxesOf, sum } from './boxes.js';
import { transfersBetween } from './transfer.js';

/** Boxes between one thread's pair and the next, so that they share no cache line. */
const SPACING = 256;

/** Names in packages/stm/src/heap: from reading the last record to the end of the write-back. */
const WINDOW = ['publish', 'writeBack'];
/** The part of the window that a commit keeps when it loses the race for the last record. */
const KEPT = ['prepare', 'fillRecord'];

export async function disjoint(threads, heaps) {
  const boxesByHeap = Array.from({ length: heaps }, () => boxesOf('shared', new Array(threads * SPACING).fill(0)));
  const inputs = Array.from({ length: threads }, (_, thread) => ({
    handle: SharedHeap.of(boxesByHeap[thread % heaps][0]).handle,
    first: thread * SPACING,
  }));
  const timing = await timeThreads(import.meta.url, 'disjointThread', inputs);
  const balances = boxesByHeap.flat().map((box) => box.get());
  assert.equal(sum(balances), 0);
  assert.equal(sum(balances.map(Math.abs)), 2 * timing.operations);
  return timing;
}

export function disjointThread({ handle, first }) {
  const boxes = SharedHeap.attach(handle).root('boxes');
  return transfersBetween(boxes[first], boxes[first + 1]);
}

/** Gives the shares of one thread's CPU samples that fall in the window, and in what a lost race would repeat of it. */
export async function profile() {
  const [from, to] = boxesOf('shared', [0, 0]);
  const run = transfersBetween(from, to);
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.setSamplingInterval', { interval: 100 });
  // Only code compiled under the profiler is sure to show its inlined functions, so the warm-up is profiled too.
  await session.post('Profiler.start');
  const { operations } = await time(run);
  const { nodes, samples } = (await session.post('Profiler.stop')).profile;
  assert.deepEqual([from.get(), to.get()], [-operations, operations]);

  const stacks = stacksOf(nodes);
  const warm = samples.slice(samples.length >> 1).map((id) => stacks.get(id));
  const shareOf = (names) => warm.filter((stack) => names.some((name) => stack.includes(name))).length / warm.length;
  for (const name of [...WINDOW, ...KEPT]) assert.ok(shareOf([name]) > 0, `No sample is in ${name}(). Was it renamed?`);
  return { window: shareOf(WINDOW), repeated: shareOf(WINDOW) - shareOf(KEPT) };
}

/** The names on the stack of each node of a profile, by id. A profile lists parents before their children. */
function stacksOf(nodes) {
  const stacks = new Map();
  for (const { id, callFrame, children = [] } of nodes) {
    const stack = [...(stacks.get(id) ?? []), callFrame.functionName];
    for (const node of [id, ...children]) stacks.set(node, stack);
  }
  return stacks;
}
