import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { afterCommit, atomicAsync, type CollectionOptions, untracked } from 'atom-stm';
import { sized } from '../../../../test/soak/size.js';
import { randomInts, runJob, sharedInts, sum } from '../heap/support.js';
import { assertSerial, type Commit } from './models.js';
import { performAsync } from './perform.js';
import {
  forSeeds,
  KINDS,
  type Kind,
  keysFor,
  makeCollection,
  type Program,
  type Random,
  randomItems,
  randomProgram,
  type Scope,
  SEED,
  shareOf,
} from './programs.js';
import type { Plan, Report } from './serializability.worker.js';
import { HOMES, heap, upTo } from './support.js';

/** One page, a few that come and go, and many. */
const SIZES = [8, 48, 200];

/** The scopes of `count` writers that all use the same keys. */
function overlapping(random: Random, kind: Kind, keys: Scope['keys'], count: number): Scope[] {
  const widePercent = [5, 20, 50][random(3)];
  return upTo(count).map(() => ({ kind, keys, isContiguous: true, widePercent, writePercent: 60, values: 1000 }));
}

/** The scopes of `count` writers that have no key in common. */
function disjoint(random: Random, kind: Kind, keys: Scope['keys'], count: number): Scope[] {
  const isContiguous = random(2) === 0;
  return upTo(count).map((owner) => {
    const own = shareOf(keys, owner, count, isContiguous);
    return { kind, keys: own, isContiguous, widePercent: 0, writePercent: 70, values: 1000 };
  });
}

type Sharing = typeof overlapping;

interface Tally {
  readonly reruns: number;
  readonly overtaken: number;
}

async function interleave(seed: number, kind: Kind, options: CollectionOptions, sharing: Sharing): Promise<Tally> {
  const random = randomInts(seed);
  const keys = keysFor(kind, SIZES[seed % SIZES.length], random(2) === 0);
  const items = randomItems(random, kind, keys);
  const collection = makeCollection(kind, items, options);
  const anchor = options.heap?.box(0);
  const commits: Commit[] = [];
  let attempts = 0;
  const run = (program: Program): Promise<void> =>
    atomicAsync(async () => {
      attempts++;
      // The snapshot of a heap is taken at its first use.
      untracked(() => anchor?.get());
      const snapshot = commits.length;
      const results = await performAsync(kind, collection, program, random);
      afterCommit(() => commits.push({ program, results, snapshot }));
    });
  const lanes = sharing(random, kind, keys, 4).map((scope) => upTo(5).map(() => randomProgram(random, scope, 4)));
  await Promise.all(
    lanes.map(async (programs) => {
      for (const program of programs) await run(program);
    }),
  );
  return { reruns: attempts - lanes.flat().length, overtaken: assertSerial(kind, items, commits, collection) };
}

for (const [home, options] of HOMES) {
  for (const kind of KINDS) {
    describe(`interleaved transactions on a ${home} ${kind}`, () => {
      test('read and leave what a built-in does in the order of their commits', async () => {
        const tallies: Tally[] = [];
        await forSeeds(
          sized(18, 45),
          async (seed) => void tallies.push(await interleave(seed, kind, options, overlapping)),
        );
        assert.ok(sum(tallies.map(({ reruns }) => reruns)) > tallies.length, 'too few conflicted');
        assert.ok(sum(tallies.map(({ overtaken }) => overtaken)) > tallies.length, 'too few were overtaken');
      });

      test('all commit at their first attempt if their keys are disjoint', async () => {
        await forSeeds(sized(6, 18), async (seed) => {
          const { reruns, overtaken } = await interleave(seed, kind, options, disjoint);
          assert.equal(reruns, 0);
          assert.ok(overtaken > 0);
        });
      });
    });
  }
}

const WORKER = new URL('./serializability.worker.js', import.meta.url);
const THREADS = 3;

/** Runs every kind at every size in the same workers. */
async function inWorkers(name: string, sharing: Sharing): Promise<Tally[]> {
  const random = randomInts(SEED);
  const cases = KINDS.flatMap((kind) =>
    SIZES.map((size) => {
      const keys = keysFor(kind, size, random(2) === 0);
      const items = randomItems(random, kind, keys);
      const root = `${name} ${kind} ${size}`;
      const shared = heap.root(root, () => ({
        collection: makeCollection(kind, items, { heap }),
        order: heap.box(''),
      }));
      const plans = sharing(random, kind, keys, THREADS).map(
        (scope): Plan => ({
          kind,
          root,
          writers: upTo(40).map(() => randomProgram(random, scope, 4)),
          reader: randomProgram(random, { ...scope, keys, widePercent: 50, writePercent: 0 }, 4),
        }),
      );
      return { kind, items, plans, ...shared };
    }),
  );
  const gate = sharedInts(1);
  const reports = (await Promise.all(
    upTo(THREADS).map((thread) => {
      const plans = cases.map(({ plans }) => plans[thread]);
      return runJob(WORKER, 'play', heap, { plans, thread, threads: THREADS, gate, seed: SEED + thread });
    }),
  )) as Report[][];

  return cases.map(({ kind, items, plans, collection, order }, index) => {
    const ofThreads = reports.map((report) => report[index]);
    const unplaced = ofThreads.map(({ commits }) => commits.values());
    const commits = [...order.get()].map((thread) => unplaced[Number(thread)].next().value as Commit);
    assert.equal(commits.length, sum(plans.map(({ writers }) => writers.length)));
    const readers = ofThreads.flatMap(({ readers }) => readers);
    return {
      reruns: sum(ofThreads.map(({ attempts }) => attempts)) - commits.length,
      overtaken: assertSerial(kind, items, commits, collection, readers),
    };
  });
}

describe('transactions of several threads on each kind of collection', () => {
  test('read and leave what a built-in does in the order of their commits', async () => {
    const tallies = await inWorkers('overlapping', overlapping);
    assert.ok(sum(tallies.map(({ reruns }) => reruns)) > tallies.length, 'too few conflicted');
    assert.ok(sum(tallies.map(({ overtaken }) => overtaken)) > tallies.length, 'too few were overtaken');
  });

  test('all commit at their first attempt if their keys are disjoint', async () => {
    for (const { reruns, overtaken } of await inWorkers('disjoint', disjoint)) {
      assert.equal(reruns, 0);
      assert.ok(overtaken > 0);
    }
  });
});
