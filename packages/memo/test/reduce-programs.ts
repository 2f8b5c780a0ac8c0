// Random changes to a collection, and looks at it through a reduction or a loop. Any thread can make the same from a seed.
import assert from 'node:assert/strict';
import { atomic, box, memo, memoReduce, retry } from 'atom-stm';
import { inLevel } from '../../stm/test/collections/perform.js';
import { type Kind, makeCollection, type Random, valueFor } from '../../stm/test/collections/programs.js';
import { randomInts } from '../../stm/test/heap/support.js';
import { POLICIES, times } from './support.js';

const MODULUS = 1_000_003;
const INITIAL = [2, 3];
let plans = 0;

function hashOf(text: string): number {
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = (hash * 31 + text.charCodeAt(index)) % MODULUS;
  return hash;
}

/** Composes the functions `x => a * x + b`, which is associative and shows any change of order. */
const compose = ([a, b], [c, d]) => [(a * c) % MODULUS, (b * c + d) % MODULUS];
const addUp = ([a, b], [c, d]) => [a + c, b + d];

/** What all threads must agree on, as plain data. */
export function randomPlan(random: Random, kind: Kind) {
  const keys = [40, 400, 1500][random(3)];
  return {
    name: `reduced ${plans++}`,
    kind,
    keys,
    size: random(keys),
    usesKeys: kind !== 'TxArray' || random(2) === 0,
    sharedPolicies: POLICIES.filter(() => random(2) === 0),
    ranges: [[], ...times(kind === 'TxSortedMap' ? 3 : 0, () => [random(keys / 2), random(keys) + keys / 4])],
  };
}

function firstState({ kind, size }, heap) {
  const make = (value) => heap?.box(value) ?? box(value);
  const itemFor = (key) => (kind === 'TxSet' || kind === 'TxArray' ? key : [key, valueFor(key)]);
  const collection = makeCollection(kind, times(size, itemFor), heap ? { heap } : {});
  return { collection, weights: times(20, make), anchor: make(0), arrivals: make(0), commits: make([]) };
}

/** The data of `plan`, with this thread's reductions of it. */
export function subjectOf(plan, heap, state = heap?.root(plan.name, () => firstState(plan, heap))) {
  const { kind, keys, ranges } = plan;
  const { collection, weights, anchor, arrivals, commits } = state ?? firstState(plan, null);

  const score = (text) => [1 + hashOf(text), weights[hashOf(text) % weights.length].get()];
  const map = plan.usesKeys
    ? (value, key) => score(JSON.stringify([key, value]))
    : (value) => score(JSON.stringify(value));
  const combine = kind === 'TxMap' || kind === 'TxSet' ? addUp : compose;
  const reduced = memoReduce(collection, { map, combine, initial: INITIAL });
  const ways = POLICIES.flatMap((policy) => {
    const shared = heap && plan.sharedPolicies.includes(policy) ? { heap, name: `${plan.name} ${policy}` } : undefined;
    return times(2, () => memo((...range) => reduced(...range), { policy, shared }));
  });
  const loop = (range) =>
    [...(range.length > 0 ? collection.range(...range) : collection.entries())].reduce(
      (result, [key, value]) => combine(result, map(value, key)),
      INITIAL,
    );

  /** Each action can be done again, and gives what it has seen. */
  function look(random: Random) {
    const [range, way] = [ranges[random(ranges.length)], random(2) === 0 ? reduced : ways[random(ways.length)]];
    // A loop in the same transaction would hide a read that the reduction has missed.
    return (isPlain) => (isPlain ? loop(range) : way(...range));
  }
  function change(random: Random) {
    const [choice, from, value] = [random(40), random(keys), valueFor(random(100))];
    const run = times(random(3) === 0 ? random(keys / 3) : 1, (index) => from + index);
    return () => {
      if (choice === 0) collection.clear();
      else if (choice < 4) weights[from % weights.length].set(from);
      else if (kind === 'TxArray') changeArray(choice, from, run, value);
      else if (choice < 20) for (const key of run) collection.delete(key);
      else for (const key of run) kind === 'TxSet' ? collection.add(key) : collection.set(key, value);
    };
  }
  function changeArray(choice, from, run, value) {
    if (choice < 12) collection.set(from % (collection.length + 1), value);
    else if (choice < 26) collection.splice([0, from, -run.length][choice % 3], run.length);
    else collection.splice([0, from, Infinity][choice % 3], 0, ...run);
  }
  function check(random: Random) {
    const action = look(random);
    assert.deepEqual(action(false), action(true));
  }

  /** Does the actions of `seed`, some in levels that are undone. Gives what they have all seen. */
  function perform(seed: number, isPlain: boolean): unknown[] {
    const random = randomInts(seed);
    const seen: unknown[] = [];
    const act = () => seen.push((random(2) === 0 ? change : look)(random)(isPlain));
    times(1 + random(3), () => (random(4) === 0 ? inLevel(true, () => times(2, act)) : act()));
    return seen;
  }
  /** Commits a transaction for each seed, once all `players` have come. Gives what each has seen. */
  function play(seeds: readonly number[], players: number): unknown[][] {
    if (players > 1) {
      arrivals.update((count) => count + 1);
      atomic(() => arrivals.get() % players === 0 || retry(), { timeout: 60_000 });
    }
    return seeds.map((seed) => {
      const seen = atomic(() => {
        // A commute conflicts with nothing, so only the actions decide which transactions may overlap.
        commits.commute((earlier) => [...earlier, seed]);
        return perform(seed, false);
      });
      atomic(() => check(randomInts(seed)));
      return seen;
    });
  }
  /** The same in local boxes, as it is now. */
  function copy() {
    const copied = atomic(() => ({
      collection: makeCollection(kind, [...collection], {}),
      weights: weights.map((weight) => box(weight.get())),
    }));
    return subjectOf(plan, null, copied);
  }

  return { anchor, commits, look, change, check, perform, play, copy };
}

let last = null;

/** A job for another thread or process, which keeps its partial results from one call to the next. */
export async function playAlong(heap, plan, seeds, players) {
  await heap.sync?.();
  if (last?.name !== plan.name) last = { name: plan.name, subject: subjectOf(plan, heap) };
  return last.subject.play(seeds, players);
}
