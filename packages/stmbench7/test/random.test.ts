import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Random } from '../src/random.js';

/** What `java.util.Random` of OpenJDK 17 gives for the draws below. */
const JAVA = [
  { seed: 3, ints: [4, 0, 4, 62581], double: 0.06712000939049956, large: [488197459, 757666882, 142793614, 64032981] },
  {
    seed: -7,
    ints: [2, 0, 43, 87707],
    double: 0.5214896372918163,
    large: [677675436, 184135245, 425474944, 988357177],
  },
  {
    seed: 2 ** 48 - 1,
    ints: [3, 0, 0, 95439],
    double: 0.6620844841121951,
    large: [894294477, 857465478, 121412731, 665220512],
  },
];

/** Half of all draws are rejected for this bound. */
const AWKWARD_BOUND = 2 ** 30 + 1;

describe('Random', () => {
  for (const { seed, ints, double, large } of JAVA) {
    it(`draws what Java draws from seed ${seed}`, () => {
      const random = new Random(seed);
      const draw = (bounds: number[]) => bounds.map((bound) => random.int(bound));
      assert.deepEqual(draw([10, 1, 64, 100_000]), ints);
      assert.equal(random.double(), double);
      assert.deepEqual(draw(large.map(() => AWKWARD_BOUND)), large);
    });
  }

  it('repeats its draws from the mark', () => {
    const random = new Random(1);
    random.double();
    random.mark();
    const first = [random.int(1000), random.double()];
    random.rewind();
    assert.deepEqual([random.int(1000), random.double()], first);
  });

  it('draws nothing to pick from nothing', () => {
    const random = new Random(1);
    assert.equal(random.pick([]), undefined);
    assert.equal(random.double(), new Random(1).double());
  });
});
