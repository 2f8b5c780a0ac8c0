import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, atomicAsync, box, memo } from 'atom-stm';
import fc from 'fast-check';
import { freshRuntime } from '../../stm/test/heap/support.js';
import { counted, describeEachWay, gate, newHeap, openTransaction, sum, times } from './support.js';

/** Read sets of so many boxes in all push every other out of the ring of dependents, unless that has grown. */
const OVERFLOW = 8300;

/** Counts how often the engine looks at the versions of `boxes` while `body` runs. */
function looksAt(boxes, body) {
  let looks = 0;
  for (const each of boxes) {
    const { version } = each;
    const get = () => {
      looks++;
      return version;
    };
    Object.defineProperty(each, 'version', { get, configurable: true });
  }
  body();
  for (const each of boxes) Object.defineProperty(each, 'version', { value: each.version, writable: true });
  return looks - boxes.length;
}

describeEachWay('a hit is cheap to check', ({ policy, make, heap }) => {
  it('looks at none of its boxes after an unrelated commit, from any thread', () => {
    const boxes = atomic(() => times(2001, () => make(1)));
    // Watched by another call, and in the middle of those that are read, so that no shortcut excludes it.
    memo(() => sum(boxes))();
    const [unrelated] = boxes.splice(1000, 1);
    let compared = 0;
    const total = counted(() => sum(boxes), { policy, equals: (a, b) => ++compared && a === b });
    total();

    const elsewhere = heap && freshRuntime().SharedHeap.attach(heap.handle);
    heap?.root(`unrelated by ${policy}`, () => unrelated);
    const looks = looksAt(boxes, () => {
      unrelated.set(2);
      total();
      elsewhere?.root(`unrelated by ${policy}`).set(3);
      atomic(() => unrelated.set(4) ?? total());
    });
    assert.deepEqual([looks, compared, total.runs], [0, 0, 1]);
    assert.ok(looksAt(boxes, () => atomic(() => sum(boxes))) >= boxes.length);
  });

  it('looks at none of its boxes after any number of writes to those of other calls', () => {
    const [boxes, others] = [100, 10_000].map((count) => atomic(() => times(count, () => make(1))));
    const [total, otherTotal] = [boxes, others].map((some) => counted(() => sum(some), { policy }));
    atomic(() => [otherTotal(), total()]);
    const writeOthers = () => {
      atomic(() => others.map((other) => other.set(2)));
      total();
    };
    assert.deepEqual([looksAt(boxes, writeOthers), total.runs, otherTotal()], [0, 1, 20_000]);
  });

  function tree(combine) {
    const leaves = atomic(() => times(64, make));
    const node = counted(
      (from, size) =>
        size === 1 ? leaves[from].get() : combine(node(from, size / 2), node(from + size / 2, size / 2)),
      { policy },
    );
    node(0, 64);
    node.runs = 0;
    return { leaves, node };
  }

  it('reruns only the path of a changed leaf', () => {
    const { leaves, node } = tree((a, b) => a + b);
    leaves[20].set(1020);
    assert.deepEqual([node(0, 64), node.runs], [3016, 7]);
  });

  it('spares the parent of a child that comes out equal, under the value policy', () => {
    const { leaves, node } = tree(Math.max);
    leaves[20].set(0);
    assert.deepEqual([node(0, 64), node.runs], [63, policy === 'value' ? 2 : 7]);
    leaves[20].set(99);
    assert.equal(node(0, 64), 99);
  });

  it('reuses the calls of a failed attempt that are still valid', async () => {
    const [stable, changing, out] = [make(1), make(1), make(0)];
    const read = counted((source) => source.get(), { policy });
    const { opened, open } = gate();
    let attempts = 0;
    const done = atomicAsync(async () => {
      attempts++;
      out.set(read(stable) + read(changing));
      await opened;
    });
    changing.set(2);
    open();
    await done;
    assert.deepEqual([out.get(), attempts, read.runs], [3, 2, 3]);
  });
});

describe('a read set holds exactly until one of its boxes is written', () => {
  const GROUPS = 4;
  const GROUP_SIZE = 40;
  const index = fc.nat(GROUPS * GROUP_SIZE - 1);
  const group = fc.nat(GROUPS);
  const step = fc.oneof(
    { weight: 12, arbitrary: fc.tuple(fc.constant('call'), group) },
    { weight: 6, arbitrary: fc.tuple(fc.constantFrom('write', 'writeElsewhere', 'writeElsewhere'), index) },
    { weight: 6, arbitrary: fc.tuple(fc.constantFrom('callOnWrite', 'callOnOlder'), group, index) },
    { weight: 1, arbitrary: fc.tuple(fc.constantFrom('overflow', 'churnElsewhere')) },
  );

  for (const isShared of [false, true]) {
    it(`on ${isShared ? 'shared boxes that another thread writes' : 'local boxes'}, through laps of the ring and gaps in the heap's records`, async () => {
      const heap = newHeap();
      const made = () => times(GROUPS * GROUP_SIZE + 1, () => (isShared ? heap.box(0) : box(0)));
      const [noise, ...boxes] = isShared ? heap.root('boxes', made) : made();
      // A second copy of the library shares nothing with this one but the heap, like a thread.
      const [theirNoise, ...theirs] = isShared
        ? freshRuntime().SharedHeap.attach(heap.handle).root('boxes')
        : [noise, ...boxes];
      const localNoise = box(0);
      const noisy = memo(() => [noise.get(), localNoise.get()]);
      noisy();
      // The groups interleave, and the last is all of them.
      const membersOf = (which) => boxes.filter((_, at) => which === GROUPS || at % GROUPS === which);
      const bump = (target) => target.update((n) => n + 1);

      let provenHits = 0;
      const property = fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 40 }), async (steps) => {
        const total = counted((which) =>
          which === GROUPS ? times(GROUPS, total).reduce((a, b) => a + b) : sum(membersOf(which)),
        );
        const check = (which) => assert.equal(total(which), sum(membersOf(which)));
        const known = new Map();
        const actions = {
          call(which) {
            const { runs } = total;
            check(which);
            // Boxes only count up, so an equal sum means that none was written.
            const isUnwritten = known.get(which) === sum(membersOf(which));
            if (isUnwritten) assert.equal(total.runs, runs);
            provenHits += Number(isUnwritten);
            known.set(which, sum(membersOf(which)));
          },
          write: (at) => bump(boxes[at]),
          writeElsewhere: (at) => bump(theirs[at]),
          callOnWrite: (which, at) => atomic(() => bump(boxes[at]) && check(which)),
          async callOnOlder(which, at) {
            const older = openTransaction();
            bump(theirs[at]);
            actions.call(which);
            await older.run(() => check(which));
            await older.commit();
          },
          overflow: () => times(OVERFLOW / 2, (n) => localNoise.set(n) ?? noisy()),
          churnElsewhere: () => times(1500, (n) => theirNoise.set(n)),
        };
        for (const [name, ...args] of steps) await actions[name](...args);
      });
      await fc.assert(property, { seed: 2009, numRuns: 40, endOnFailure: true, includeErrorInReport: true });
      assert.ok(provenHits > 100, `only ${provenHits} hits`);
    });
  }
});

describe('the value policy', () => {
  const byValue = { policy: 'value' };

  it('still spares a caller after a check of it has failed', () => {
    const [title, count] = [box('a'), box(1)];
    const total = memo(() => count.get(), byValue);
    const isMany = memo(() => total() > 10, byValue);
    const page = counted(() => `${title.get()}: ${isMany()}`, byValue);
    const runsAfter = (change) => atomic(change) ?? (page() && page.runs);
    const changes = [() => {}, () => count.set(2), () => title.set('b') ?? count.set(3), () => count.set(4)];
    assert.deepEqual(changes.map(runsAfter), [1, 1, 2, 2]);
  });

  it('checks a chain of 20,000 plain calls without the call stack', () => {
    const base = box(1);
    const sign = counted((n) => (n === 0 ? Math.sign(base.get()) : sign(n - 1)), { ...byValue, max: Infinity });
    for (let n = 0; n <= 20_000; n++) sign(n);
    base.set(2);
    assert.deepEqual([sign(20_000), sign.runs], [1, 20_002]);
    base.set(-1);
    assert.deepEqual([sign(20_000), sign.runs], [-1, 40_003]);
  });
});
