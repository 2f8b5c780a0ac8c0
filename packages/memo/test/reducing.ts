// Random changes to a collection, after each of which a reduction must give what a loop does.
import assert from 'node:assert/strict';
import { atomic, atomicAsync, box, memo, memoReduce, untracked } from 'atom-stm';
import { inLevel } from '../../stm/test/collections/perform.js';
import { type Kind, makeCollection, type Random, valueFor } from '../../stm/test/collections/programs.js';
import { openTransaction, POLICIES, times } from './support.js';

const MODULUS = 1_000_003;
let caches = 0;

function hashOf(text: string): number {
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = (hash * 31 + text.charCodeAt(index)) % MODULUS;
  return hash;
}

/** Composes the functions `x => a * x + b`, which is associative and shows any change of order. */
const compose = ([a, b], [c, d]) => [(a * c) % MODULUS, (b * c + d) % MODULUS];
const addUp = ([a, b], [c, d]) => [a + c, b + d];

/** Plays `steps` random steps. Gives how many open transactions committed, and how many did not. */
export async function compareWithLoop(random: Random, kind: Kind, heap, steps: number): Promise<[number, number]> {
  const keys = [40, 400, 1500][random(3)];
  const make = (value) => heap?.box(value) ?? box(value);
  const itemFor = (key) => (kind === 'TxSet' || kind === 'TxArray' ? key : [key, valueFor(key)]);
  const collection = makeCollection(kind, times(random(keys), itemFor), heap ? { heap } : {});
  const [weights, anchor] = [times(20, make), make(0)];

  const score = (text) => [1 + hashOf(text), weights[hashOf(text) % weights.length].get()];
  const map =
    kind === 'TxArray' && random(2) === 0
      ? (value) => score(JSON.stringify(value))
      : (value, key) => score(JSON.stringify([key, value]));
  const combine = kind === 'TxMap' || kind === 'TxSet' ? addUp : compose;
  const initial = [2, 3];
  const reduced = memoReduce(collection, { map, combine, initial });
  const shared = () => (heap && random(2) === 0 ? { heap, name: `reduced ${caches++}` } : undefined);
  const ways = POLICIES.flatMap((policy) => {
    const options = { policy, shared: shared() };
    return times(2, () => memo((...range) => reduced(...range), options));
  });
  const loop = (range) =>
    [...(range.length > 0 ? collection.range(...range) : collection.entries())].reduce(
      (result, [key, value]) => combine(result, map(value, key)),
      initial,
    );
  const ranges = [[], ...times(kind === 'TxSortedMap' ? 3 : 0, () => [random(keys / 2), random(keys) + keys / 4])];

  /** Each action can be done again, and gives what it has seen. */
  function look() {
    const [range, way] = [ranges[random(ranges.length)], random(2) === 0 ? reduced : ways[random(ways.length)]];
    // A loop in the same transaction would hide a read that the reduction has missed.
    return (isPlain) => (isPlain ? loop(range) : way(...range));
  }
  function change() {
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
  function check() {
    const action = look();
    assert.deepEqual(action(false), action(true));
  }
  function level(depth) {
    inLevel(random(3) === 0, () => {
      for (let count = random(4); count >= 0; count--) {
        depth < 2 && random(4) === 0 ? level(depth + 1) : change()();
        check();
      }
    });
  }

  const outcomes: [number, number] = [0, 0];
  /** One that commits after another's change must have seen what it would see if it ran now. */
  async function overtaken() {
    const actions = times(1 + random(3), () => (random(2) === 0 ? change() : look()));
    const transaction = openTransaction();
    await transaction.run(() => {
      anchor.commute((count) => count + 1);
      untracked(() => anchor.get());
    });
    const act = () => transaction.run(() => actions.map((action) => action(false)));
    const early = random(2) === 0 ? await act() : null;
    atomic(change());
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

  for (let step = 0; step < steps; step++) {
    await [() => atomic(change()), () => level(0), overtaken, overtaken, forked][random(5)]();
    check();
  }
  return outcomes;
}
