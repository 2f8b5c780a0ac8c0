// Random transactions on a collection, in each of which a reduction must give what a loop does.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { atomic, atomicAsync, untracked } from 'atom-stm';
import { inLevel } from '../../stm/test/collections/perform.js';
import type { Kind, Random } from '../../stm/test/collections/programs.js';
import { randomPlan, subjectOf } from './reduce-programs.js';
import { openTransaction, startJob, times } from './support.js';

/** Named so that it is also found from another package's tests, into which this file is bundled. */
const WORKER = new URL('../../memo/test/reduce.worker.js', import.meta.url);

/** Has another thread or process call `playAlong`. */
export type Peer = (plan: object, seeds: readonly number[], players: number) => Promise<unknown[][]>;

/** A thread on `heap`, which ends with `test`. */
export function startThread(test, heap): Peer {
  const worker = startJob(WORKER, 'follow', heap);
  heap.watch(worker);
  test.after(() => worker.terminate());
  return async (...args) => {
    worker.postMessage(args);
    return (await once(worker, 'message'))[0];
  };
}

/** Plays `steps` random steps. Gives how many open transactions committed, and how many did not. */
export async function compareWithLoop(
  random: Random,
  kind: Kind,
  heap,
  steps: number,
  peers: readonly Peer[] = [],
): Promise<[number, number]> {
  const plan = randomPlan(random, kind);
  const subject = subjectOf(plan, heap);
  const [look, change, check] = [subject.look, subject.change, subject.check].map((make) => () => make(random));

  function level(depth) {
    inLevel(random(3) === 0, () => {
      for (let count = random(4); count >= 0; count--) {
        depth < 2 && random(4) === 0 ? level(depth + 1) : change()();
        check();
      }
    });
  }

  /** Each of `players` commits `count` transactions. They must have seen what loops do, one at a time in that order. */
  async function playAtOnce(players: readonly Peer[], count: number) {
    const first = random(2 ** 24);
    const seeds = players.map((_, player) => times(count, (index) => first + player * count + index));
    const model = subject.copy();
    subject.commits.set([]);
    const seen = (await Promise.all(players.map((player, at) => player(plan, seeds[at], players.length)))).flat();
    await heap.sync?.();
    const order = subject.commits.get();
    assert.equal(order.length, seen.length);
    for (const seed of order) assert.deepEqual(seen[seed - first], model.perform(seed, true));
  }
  const elsewhere = () => playAtOnce([peers[random(peers.length)]], 1);
  const race = () => playAtOnce([...peers, async (_, seeds, players) => subject.play(seeds, players)], 5);

  const outcomes: [number, number] = [0, 0];
  /** One that commits after another's change must have seen what it would see if it ran now. */
  async function overtaken() {
    const actions = times(1 + random(3), () => (random(2) === 0 ? change() : look()));
    const transaction = openTransaction();
    await transaction.run(() => {
      subject.anchor.commute((count) => count + 1);
      untracked(() => subject.anchor.get());
    });
    const act = () => transaction.run(() => actions.map((action) => action(false)));
    const early = random(2) === 0 ? await act() : null;
    if (peers.length > 0) await elsewhere();
    else atomic(change());
    check();
    const seen = early ?? (await act());
    let expected: unknown;
    inLevel(true, () => {
      expected = actions.map((action) => action(true));
    });
    const hasCommitted = await transaction.commit();
    if (hasCommitted) assert.deepEqual(seen, expected);
    outcomes[hasCommitted ? 0 : 1]++;
  }
  async function forked() {
    await atomicAsync(async () => {
      change()();
      await atomicAsync(async () => {
        check();
        await null;
        level(1);
      });
      check();
    });
  }

  const choices = [() => atomic(change()), () => level(0), overtaken, overtaken, forked];
  if (peers.length > 0) choices.push(elsewhere, race);
  for (let step = 0; step < steps; step++) {
    await choices[random(choices.length)]();
    check();
  }
  return outcomes;
}
