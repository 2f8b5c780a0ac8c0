import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import {
  atomic,
  type Box,
  beforeCommit,
  box,
  type CollectionOptions,
  type MemoOptions,
  memo,
  untracked,
} from 'atom-stm';
import { sized } from '../../../test/soak/size.js';
import { inLevel, perform } from '../../stm/test/collections/perform.js';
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
} from '../../stm/test/collections/programs.js';
import { randomInts } from '../../stm/test/heap/support.js';
import { Boom, boom, newHeap, openTransaction, POLICIES, times } from './support.js';

/** A program to perform, a function to call, or a level of more such actions. */
type Action =
  | { readonly program: Program }
  | { readonly call: number; readonly copy: number }
  | { readonly level: readonly Action[]; readonly throws: boolean };

/** An action by itself or in one of the open transactions, or the commit of one. */
type Step = { readonly action: Action; readonly within: number | null } | { readonly commit: number };

interface Script {
  readonly kind: Kind;
  readonly items: readonly unknown[];
  readonly functions: readonly (readonly Action[])[];
  readonly steps: readonly Step[];
}

const FUNCTIONS = 6;
/** The functions below this index only read. */
const READERS = 4;
const OPEN_AT_ONCE = 3;
/** The open transaction that calls nothing but those. */
const QUIET = 0;

function randomScript(random: Random, kind: Kind): Script {
  const keys = keysFor(kind, [4, 12, 48, 150][random(4)], random(2) === 0);
  const widePercent = [5, 30][random(2)];
  // With few values, a key often gets one that it has had before.
  const program = (writePercent: number): Action => ({
    program: randomProgram(random, { kind, keys, isContiguous: true, widePercent, writePercent, values: 5 }, 2),
  });
  const callBelow = (bound: number): Action => ({ call: random(bound), copy: random(2) });
  const action = (depth: number): Action => {
    if (depth < 2 && random(4) === 0) {
      return { level: times(2 + random(3), () => action(depth + 1)), throws: random(3) === 0 };
    }
    return random(3) === 0 ? program(90) : callBelow(FUNCTIONS);
  };
  const step = (): Step => {
    if (random(10) === 0) return { commit: random(OPEN_AT_ONCE) };
    const within = random(5) < 2 ? random(OPEN_AT_ONCE) : null;
    return { action: within === QUIET ? callBelow(READERS) : action(0), within };
  };
  return {
    kind,
    items: randomItems(random, kind, keys),
    functions: times(FUNCTIONS, (index) =>
      times(1 + random(2), () => (index > 0 && random(3) === 0 ? callBelow(index) : program(index < READERS ? 0 : 60))),
    ),
    steps: [...times(50, step), ...times(OPEN_AT_ONCE, (commit) => ({ commit }))],
  };
}

type Body = () => unknown[];

/** A collection, the functions of a script on it, and the transactions that are open on it. */
class World {
  readonly collection: Iterable<unknown>;
  private readonly kind: Kind;
  private readonly copies: Body[][];
  private readonly open = new Map<number, ReturnType<typeof openTransaction>>();
  private readonly anchor: Box<number>;

  /** `wrap` makes the copies of a function that its calls choose from. */
  constructor({ kind, items, functions }: Script, options: CollectionOptions, wrap: (body: Body) => Body[]) {
    this.kind = kind;
    this.collection = makeCollection(kind, items, options);
    this.copies = functions.map((actions) => wrap(() => actions.map((action) => this.act(action))));
    this.anchor = options.heap?.box(0) ?? box(0);
  }

  act(action: Action): unknown {
    if ('program' in action) return perform(this.kind, this.collection, action.program);
    if ('call' in action) return this.copies[action.call].at(-action.copy)?.();
    let results: unknown;
    inLevel(action.throws, () => {
      results = action.level.map((inner) => this.act(inner));
    });
    return results;
  }

  actWithin(slot: number, action: Action): Promise<unknown> {
    const transaction = this.open.get(slot) ?? openTransaction();
    this.open.set(slot, transaction);
    return transaction.run(() => {
      // This takes the snapshot of a heap, and makes the commit check the reads.
      this.anchor.commute((count) => count + 1);
      untracked(() => this.anchor.get());
      return this.act(action);
    });
  }

  commit(slot: number): Promise<boolean> {
    const transaction = this.open.get(slot);
    this.open.delete(slot);
    return transaction.commit();
  }

  async abandon(slot: number): Promise<void> {
    await this.open.get(slot).run(() => beforeCommit(boom));
    await assert.rejects(this.commit(slot), Boom);
  }
}

/** Plays a script in both worlds, and gives whether each open transaction committed. */
async function compare(script: Script, memoized: World, plain: World): Promise<boolean[]> {
  const histories = times(OPEN_AT_ONCE, (): [Action, unknown][] => []);
  const outcomes: boolean[] = [];
  for (const step of script.steps) {
    if ('commit' in step) {
      const history = histories[step.commit].splice(0);
      if (history.length === 0) continue;
      const committed = await memoized.commit(step.commit);
      outcomes.push(committed);
      // Reading back its own edit may or may not make a transaction conflict, so only the others must do so alike.
      if (!committed && step.commit === QUIET) assert.equal(await plain.commit(step.commit), false);
      else await plain.abandon(step.commit);
      // A transaction that commits must have done what it would do if it ran now.
      if (committed) for (const [action, result] of history) assert.deepEqual(result, plain.act(action));
    } else if (step.within === null) {
      assert.deepEqual(memoized.act(step.action), plain.act(step.action));
    } else {
      const result = await memoized.actWithin(step.within, step.action);
      assert.deepEqual(result, await plain.actWithin(step.within, step.action));
      histories[step.within].push([step.action, result]);
    }
    assert.deepEqual([...memoized.collection], [...plain.collection]);
  }
  return outcomes;
}

let caches = 0;

for (const policy of POLICIES as MemoOptions['policy'][]) {
  describe(`random programs on collections do the same with and without memoization, by ${policy}`, () => {
    for (const where of ['local', 'shared', 'shared, with a shared cache']) {
      it(`when they are ${where}`, async () => {
        const heap = newHeap();
        const options = where === 'local' ? {} : { heap };
        const seen = { hits: 0, replays: 0, stale: 0, conflicts: 0, commits: 0 };
        let runs = 0;
        await forSeeds(sized(14, 600), async (seed) => {
          const script = randomScript(randomInts(seed), KINDS[seed % KINDS.length]);
          const made: ReturnType<typeof memo>[][] = [];
          const memoized = new World(script, options, (body) => {
            const shared = where.endsWith('cache') ? { heap, name: `cache ${caches++}` } : undefined;
            // Each copy gets the other's entries from the heap, as another thread would.
            made.push(times(shared ? 2 : 1, () => memo(body, { policy, shared })));
            return made.at(-1) as Body[];
          });
          const plain = new World(script, options, (body) => [() => atomic(body)]);
          for (const committed of await compare(script, memoized, plain)) seen[committed ? 'commits' : 'conflicts']++;

          runs++;
          for (const [index, copies] of made.entries()) {
            for (const { hits, missesStale } of copies.map((copy) => copy.stats())) {
              seen[index < READERS ? 'hits' : 'replays'] += hits;
              seen.stale += missesStale;
            }
          }
        });
        for (const [what, count] of Object.entries(seen)) assert.ok(count > runs / 2, `${what}: only ${count}`);
      });
    }
  });
}
