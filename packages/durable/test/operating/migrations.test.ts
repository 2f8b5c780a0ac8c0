import assert from 'node:assert/strict';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomic, atomicAsync, memo, StoreError } from 'atom-stm';
import { openHeap } from 'atom-stm/durable';
import { sized } from '../../../../test/soak/size.js';
import { takeCheckpoint } from '../format/checkpoint.js';
import { checkSample, PLACES } from '../format/sample.js';
import { copyOfGolden } from '../format/stores.js';
import { describeAnyDatabase, open, sqlite } from '../support/databases.js';
import { startProcess } from '../support/processes.js';
import '../shop.js';

const WORKER = new URL('./migrations.worker.js', import.meta.url);
const notesIn = (heap) => heap.root('notes', () => heap.box([]));
const note = (name) => (heap) => notesIn(heap).update((notes) => [...notes, name]);
const isNewer = (error) => error instanceof StoreError && error.reason === 'newer' && /migration/.test(error.message);

describeAnyDatabase('migrations', (database) => {
  it('run once each, in order, however many processes open the heap', async (test) => {
    const location = await database.create();
    const peers = await Promise.all([1, 2, 3].map(() => startProcess(test, WORKER, location)));
    for (const names of [['a', 'b'], ['a', 'b'], [...'abcde']])
      for (const notes of await Promise.all(peers.map((peer) => peer.run('migrate', location, names))))
        assert.deepEqual(notes, names);
  });
});

describeAnyDatabase('migrations', (database) => {
  const formatOf = async (location) => (await database.query(location, 'SELECT format FROM atom_stm_heaps'))[0].format;

  it('change nothing if they throw, and raise the format only once one has run', async (test) => {
    const location = await database.create();
    const failure = new RangeError('Not today.');
    const failing = async (heap) => {
      note('half')(heap);
      await sleep(1);
      throw failure;
    };
    await open(test, location, { migrations: [] });
    await assert.rejects(openHeap(location, { migrations: [failing, note('later')] }), (error) => error === failure);
    assert.deepEqual([await formatOf(location), (await open(test, location)).rootNames()], [1, []]);

    await assert.rejects(openHeap(location, { migrations: [() => {}, failing] }), (error) => error === failure);
    assert.equal(await formatOf(location), 2);
    const heap = await open(test, location, { migrations: [assert.fail, note('whole')] });
    assert.deepEqual([heap.rootNames(), notesIn(heap).get()], [['notes'], ['whole']]);
  });

  it('keep a process that knows fewer from opening and from writing, though not from reading', async (test) => {
    const location = await database.create();
    const old = await open(test, location, { migrations: [note('a')] });
    const other = old.root('other', () => old.box(0));
    const heap = await open(test, location, { migrations: [note('a'), note('b')] });
    await assert.rejects(
      atomicAsync(() => other.set(1)),
      isNewer,
    );
    assert.throws(() => other.set(1), isNewer);
    assert.deepEqual([notesIn(old).get(), other.get()], [['a', 'b'], 0]);
    assert.equal(memo(() => other.get() + 1, { shared: { heap: old, name: 'next' } })(), 1);

    await takeCheckpoint(heap);
    for (const options of [{}, { readOnly: true }, { migrations: [note('a')] }])
      await assert.rejects(openHeap(location, options), isNewer);
    assert.throws(() => heap.deleteRoot('atom-stm migrations'), { name: 'UsageError' });
    const migrations = [...'abc'].map(note);
    await assert.rejects(openHeap(location, { readOnly: true, migrations }), {
      name: 'ReadOnlyError',
      message: /2 of these 3/,
    });
  });

  it('leave nothing unmigrated that a busy old process has had acknowledged', async (test) => {
    const location = await database.create();
    const old = await open(test, location);
    const adding = assert.rejects(async () => {
      for (;;) await atomicAsync(() => note('old')(old));
    }, isNewer);
    await sleep(50);
    const rename = (heap) => notesIn(heap).update((notes) => notes.map(() => 'new'));
    const heap = await open(test, location, { migrations: [rename] });
    await adding;
    await heap.sync();
    assert.deepEqual(new Set(notesIn(heap).get()), new Set(['new']));
  });
});

it('a migration of many objects is undone by a kill, and then runs whole', async (test) => {
  const [location, count] = [await sqlite.create(), sized(5000, 200_000)];
  const victim = await startProcess(test, WORKER, location);
  await victim.run('fill', location, count);
  await assert.rejects(victim.run('restock', location, count - 1), /SIGKILL/);
  const totalIn = async (options) => {
    const heap = await open(test, location, { maxBytes: 2 ** 30, ...options });
    return atomic(() => [...heap.root('items').values()].reduce((sum, { stock }) => sum + stock, 0));
  };
  assert.equal(await totalIn(), count);
  assert.deepEqual(await (await startProcess(test, WORKER, location)).run('restock', location), ['restocked']);
  assert.equal(await totalIn({ migrations: [assert.fail] }), 11 * count);
});

it('the golden store of format 1 takes a migration, and that of format 2 knows that it has had two', async (test) => {
  const first = await open(test, await copyOfGolden(), { migrations: [note('first'), note('second')] });
  const location = await copyOfGolden(2);
  await assert.rejects(openHeap(location, { migrations: [assert.fail] }), isNewer);
  const second = await open(test, location, { migrations: [assert.fail, assert.fail] });
  for (const heap of [first, second]) {
    for (const place of PLACES) checkSample(heap, place);
    assert.deepEqual(notesIn(heap).get(), ['first', 'second']);
  }
});
