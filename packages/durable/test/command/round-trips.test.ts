import assert from 'node:assert/strict';
import { copyFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { atomic, Boxed, Shared, TxMap, TxQueue } from 'atom-stm';
import { itInSoak, sized } from '../../../../test/soak/size.js';
import { checkSample, PLACES } from '../format/sample.js';
import { exactly } from '../format/values.js';
import { digestOf, perform, randomEdits } from '../room/edits.js';
import { postgres, sqlite } from '../support/databases.js';
import { noteIn, storeOf, succeed, using } from './support.js';

@Shared('Holder')
class Holder {
  @Boxed accessor field = null;

  constructor(constant) {
    this.constant = constant;
  }
}

async function copied(from, database) {
  const to = await database.create();
  await succeed(['copy', from, to]);
  return to;
}

async function loaded(dump, database) {
  const to = await database.create();
  await succeed(['load', to], dump);
  return to;
}

describe('round trips', { concurrency: 2 }, () => {
  for (const format of sized([1], [1, 2])) {
    it(`keep all of the golden store of format ${format}, through PostgreSQL and back`, async () => {
      const golden = await sqlite.create();
      copyFileSync(`packages/durable/test/format/format-${format}.db`, golden);
      await succeed(['check', golden]);
      const dump = await succeed(['dump', golden]);
      const there = await loaded(dump, postgres);
      const back = await copied(there, sqlite);
      const direct = await copied(golden, postgres);
      const migrations = format === 2 ? [assert.fail, assert.fail] : [];
      assert.equal(await succeed(['dump', back]), dump);
      for (const location of [there, back, direct])
        await using(location, (heap) => PLACES.map((place) => checkSample(heap, place)), { migrations });
      for (const [database, location] of [
        [sqlite, back],
        [postgres, direct],
      ])
        assert.deepEqual(await database.query(location, 'SELECT format FROM atom_stm_heaps'), [{ format }]);
      if (format === 1) return;
      await succeed(['compact', back]);
      await assert.rejects(noteIn(back, { migrations: [assert.fail] }), { reason: 'newer', message: /has had 2/ });
    });
  }

  for (let seed = 1; seed <= sized(1, 40); seed++) {
    const [first, second] = seed % 2 === 0 ? [sqlite, postgres] : [postgres, sqlite];
    it(`keep random heap ${seed}, from ${first.name} to ${second.name}`, async () => {
      const edits = randomEdits(sized(12, 90), seed);
      const later = edits.splice(-2);
      const edit = (heap, some) => some.map((each) => atomic(() => perform(heap, each)));
      const digests = (heap) => [digestOf(heap), edit(heap, later) && digestOf(heap)];
      const original = await first.create();
      await using(original, async (heap) => {
        edit(heap, edits.slice(0, edits.length / 2));
        if (seed % 4 !== 0) await heap.compact();
        edit(heap, edits.slice(edits.length / 2));
        await heap.collect();
      });
      await succeed(['check', original]);
      const dump = await succeed(['dump', original]);
      const copies = [await copied(original, second), await loaded(dump, second)];
      assert.equal(await succeed(['dump', copies[1]]), dump);
      const expected = await using(original, digests);
      for (const copy of copies) assert.deepEqual(await using(copy, digests), expected);
    });
  }

  it('keep values that look like the tags of a dump, and values that are too large for a line', async () => {
    const size = sized(1e6, 5e7);
    const value = {
      lookalikes: [{ $undefined: true }, { a: 1, $box: 1 }, { $pieces: 1 }, [{ $hole: true }], { $record: [] }],
      odd: [new Date(Number.NaN), new Date(8.64e15), -(7n ** 200_000n), '\ufffd\u2028\x9b', Buffer.alloc(0)],
      text: `a${'🍵'.repeat(200_000)}${'\0'.repeat(size)}`,
      list: Array.from({ length: 30_000 }, (_, index) => (index % 2 ? undefined : `茶 ${index}`.repeat(5))),
      wide: Object.fromEntries(Array.from({ length: 40 }, (_, index) => [`key ${index}`, 'x'.repeat(60_000)])),
      ['long key '.repeat(20_000)]: new Map([['k'.repeat(200_000), new Set(['v'.repeat(200_000)])]]),
    };
    const bytes = Buffer.alloc(size, 'bytes!?');
    const original = await storeOf(sqlite, { value, bytes }, { maxBytes: 2 ** 32 });
    const text = await succeed(['dump', original]);
    assert.ok(text.split('\n').every((line) => line.length < 2 ** 22));
    const found = await noteIn(await loaded(text, sqlite), { maxBytes: 2 ** 32 });
    assert.deepEqual(exactly(found.value), exactly(value));
    assert.ok(found.bytes.equals(bytes));
  });

  it('keep the deepest values that a heap takes, wherever they are, and a long chain of objects', async () => {
    const wraps = [(inner) => [inner], (inner) => ({ $: inner }), (inner) => new Map([[1, inner]])];
    const deepest = wraps.map((wrap) => Array.from({ length: 1000 }).reduce(wrap, 'core'));
    const depthOf = (value) => (value === 'core' ? 0 : 1 + depthOf(value[0] ?? value.$ ?? value.get(1)));
    const original = await sqlite.create();
    await using(original, (heap) => {
      heap.root('deep', () =>
        deepest.map((value) => [
          heap.box(value),
          new TxMap([[1, value]], { heap }),
          new TxQueue([value], { heap }),
          heap.new(Holder, value),
        ]),
      );
      heap.root('chain', () => Array.from({ length: 1200 }).reduce((next) => heap.new(Holder, [heap.box(next)]), null));
    });
    const copy = await loaded(await succeed(['dump', original]), sqlite);
    assert.match(await succeed(['inspect', copy, 'chain', '--json']), /\$deeper/);
    await using(copy, (heap) => {
      for (const [box, map, queue, holder] of heap.root('deep'))
        assert.deepEqual([box.get(), map.get(1), queue.peek(), holder.constant].map(depthOf), [1000, 1000, 1000, 1000]);
      let length = 0;
      for (let link = heap.root('chain'); link !== null; link = link.constant[0].get()) length++;
      assert.equal(length, 1200);
    });
  });

  itInSoak('keep an empty heap', async () => {
    const original = await sqlite.create();
    await using(original, () => {});
    for (const copy of [await copied(original, sqlite), await loaded(await succeed(['dump', original]), sqlite)])
      assert.equal(await using(copy, (heap) => heap.root('note', () => 'new'), { create: false }), 'new');
  });
});
