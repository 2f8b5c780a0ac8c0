// COMMITS sets how many small commits are made. A tenth as many make and free objects.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SharedHeap } from 'atom-stm';
import { Account } from '../../packages/stm/test/heap/model.js';
import { MiB, runJob, sharedInts, sum, times } from '../../packages/stm/test/heap/support.js';
import { assertLevel } from './level.js';

const JOBS = new URL('./jobs.js', import.meta.url);
const COMMITS = Number(process.env.COMMITS ?? 100_000_000);
const [THREADS, STRETCHES, SEATS] = [4, 30, 1000];

for (const [kind, commits] of [
  ['transfer', COMMITS],
  ['replace', COMMITS / 10],
]) {
  test(`memory is level over ${commits.toLocaleString('en-US')} commits that ${kind}`, async (t) => {
    const heap = SharedHeap.create();
    const seats = heap.root('seats', () => times(SEATS, (index) => heap.box(heap.new(Account, `owner ${index}`, 100))));
    const commitsPerStretch = Math.ceil(commits / THREADS / STRETCHES);
    const plan = { kind, commitsPerStretch, stretches: STRETCHES, threads: THREADS, gates: sharedInts(STRETCHES) };

    const samples = await Promise.all(times(THREADS, (seed) => runJob(JOBS, 'commit', heap, { ...plan, seed })));

    assert.equal(sum(seats.map((seat) => seat.get().balance)), 100 * SEATS);
    assert.equal(heap.stats().commits, 1 + commitsPerStretch * THREADS * STRETCHES);
    // The peak follows the longest time for which a thread was descheduled with a snapshot open.
    assertLevel(t, 'the heap', samples[0].touched, 16 * MiB);
    for (const [thread, { own }] of samples.entries()) assertLevel(t, `thread ${thread}`, own, 4 * MiB);
  });
}
