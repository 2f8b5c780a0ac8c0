import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { SharedHeap } from 'atom-stm';
import { KiB, randomInts, runJob, sharedInts, startJob, times } from '../../packages/stm/test/heap/support.js';
import { audit, commitPatiently, freeParcels, LANES, openBank } from './bank.js';

const JOBS = new URL('./jobs.js', import.meta.url);
const ACTIVITIES = ['transfer', 'allocate', 'wait', 'memoize'];
const SUICIDES = ['exit', 'error', 'exitInCommit', 'memory'];
const ERROR_OF_DEATH = { error: 'SyntaxError', memory: 'ERR_WORKER_OUT_OF_MEMORY' };

/** It has 16 thread slots, and this many of the survivor's commits write more than it holds. */
const HEAP_BYTES = 512 * KiB;
const COMMITS_TO_FILL = 2000;

/** Never yields, so this thread hears of no exit. It does not use the heap either. */
function spinWhileSurvivorCommits(acknowledged) {
  const goal = Atomics.load(acknowledged, 0) + COMMITS_TO_FILL;
  const givenUpAt = Date.now() + 120_000;
  while (Atomics.load(acknowledged, 0) < goal) assert.ok(Date.now() < givenUpAt, 'the survivor is stuck');
}

/** Lets `deaths` workers die beside a survivor, two at a time, and checks the heap after each and at the end. */
export async function massacre({ deaths, seed, watched, beacon }) {
  const heap = SharedHeap.create({ maxBytes: HEAP_BYTES });
  const bank = openBank(heap);
  const emptyBytes = heap.stats().usedBytes;
  const [acknowledged, atWork, stop] = [sharedInts(LANES), sharedInts(1), sharedInts(1)];

  async function killOne(lane, number) {
    const random = randomInts(seed + number);
    const death = number % 4 === 3 ? SUICIDES[(number >> 2) % SUICIDES.length] : 'terminate';
    const activity = ACTIVITIES[random(ACTIVITIES.length)];
    const plan = { lane, acknowledged, beacon, death, activity, seed: seed + number };
    const limits = death === 'memory' ? { maxOldGenerationSizeMb: 24, maxYoungGenerationSizeMb: 4 } : {};
    const worker = startJob(JOBS, 'die', heap, plan, { resourceLimits: limits });
    if (watched) heap.watch(worker);
    let error = null;
    worker.on('error', (thrown) => (error = thrown));
    const exited = new Promise((resolve) => worker.on('exit', resolve));

    await Promise.race([exited, new Promise((resolve) => worker.on('message', resolve))]);
    Atomics.add(atWork, 0, 1);
    Atomics.notify(atWork, 0);
    if (death === 'terminate') {
      await setTimeout(random(25));
      worker.terminate();
      if (number % 5 === 0) spinWhileSurvivorCommits(acknowledged);
    }
    await exited;
    Atomics.sub(atWork, 0, 1);

    const context = `death ${number} of seed ${seed}, by ${death} during ${activity}`;
    assert.equal(error?.code ?? error?.name, ERROR_OF_DEATH[death], `${context}: ${error?.stack}`);
    // A write brings out a last commit that was published and never finished.
    const committed = commitPatiently(() => bank.commitsOfLane[lane].update((commits) => commits));
    assert.ok([0, 1].includes(committed - acknowledged[lane]), `${context}: ${committed}, ${acknowledged[lane]}`);
    audit(bank);
  }

  let next = 0;
  const killInLane = async (lane) => {
    while (next < deaths) await killOne(lane, next++);
  };
  const killAll = Promise.all(times(LANES - 1, (index) => killInLane(index + 1))).finally(() => {
    next = deaths;
    Atomics.store(stop, 0, 1);
  });
  await Promise.all([killAll, runJob(JOBS, 'survive', heap, { lane: 0, acknowledged, atWork, stop, beacon })]);

  assert.equal(bank.commitsOfLane[0].get(), acknowledged[0]);
  freeParcels(heap, bank);
  bank.branchTotal.clear();
  const { threads, retainedBytes, usedBytes } = heap.stats();
  assert.deepEqual({ threads, retainedBytes }, { threads: 1, retainedBytes: 0 });
  // A value may take a few words more than it did, to fill a hole.
  assert.ok(usedBytes < 1.5 * emptyBytes, `${usedBytes} bytes, and ${emptyBytes} before`);
  heap.box('x'.repeat(0.75 * HEAP_BYTES));
}
