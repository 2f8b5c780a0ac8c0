import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomic, box, SharedHeap } from 'atom-stm';
import { Account } from './model.js';
import { freshRuntime, KiB, MiB, runJob, sharedInts, times } from './support.js';

const JOBS = new URL('./jobs.js', import.meta.url);
const FREED = { name: 'FreedError' };

function undo(body) {
  const reason = new Error('undo');
  const failing = () => {
    body();
    throw reason;
  };
  assert.throws(() => atomic(failing), reason);
}

test('a thread has one object for a heap, however the handle came', () => {
  const heap = SharedHeap.create();
  assert.equal(SharedHeap.attach(structuredClone(heap.handle)), heap);
  assert.equal(SharedHeap.of(heap.box(1)), heap);
  assert.notEqual(SharedHeap.create(), heap);
  assert.equal(heap.stats().threads, 1);
});

test('a heap made in a transaction outlasts its undoing', () => {
  let heap = null;
  undo(() => (heap = SharedHeap.create()));
  assert.equal(
    heap.root('answer', () => 42),
    42,
  );
});

test('a root is made once, and not at all if making it throws', () => {
  const heap = SharedHeap.create();
  assert.throws(() => heap.root('__proto__', () => assert.fail('no')), /no/);
  const made = heap.root('__proto__', () => heap.box(heap.root('inner', () => 1)));
  assert.equal(heap.root('__proto__', assert.fail), made);
  assert.deepEqual([made.get(), heap.root('inner')], [1, 1]);
});

test('threads that race for roots all get the winner’s, and the losers leave nothing', async () => {
  const [heap, unraced] = [SharedHeap.create(), SharedHeap.create()];
  const race = { gate: sharedInts(1), threads: 3, count: 150 };
  const seen = await Promise.all(times(race.threads, () => runJob(JOBS, 'raceForRoots', heap, race)));
  const winners = times(race.count, (index) => heap.root(`root ${index}`).get());
  for (const values of seen) assert.deepEqual(values, winners);

  times(race.count, (index) => unraced.root(`root ${index}`, () => unraced.box(0)));
  assert.equal(heap.stats().commits, race.count);
  // Where a value is cut between two holes, it takes a few words more.
  assert.ok(heap.stats().liveBytes < 1.05 * unraced.stats().liveBytes);
});

test('an object appears in another thread with its class, constants and cycles', async () => {
  const heap = SharedHeap.create();
  const ann = heap.root('ann', () => heap.new(Account, 'Ann', 100));
  ann.partner = heap.new(Account, 'Bob', 0);
  ann.partner.partner = ann;
  assert.deepEqual(await runJob(JOBS, 'inspectPartners', heap), { isAccount: true, closesCycle: true, partner: 'Bob' });
  assert.deepEqual([ann.balance, ann.partner.balance], [70, 30]);
});

test('a chain of 20,000 constants is decoded without the call stack', () => {
  const define = ({ Shared }) => {
    class Link {
      constructor(next) {
        this.next = next;
      }
    }
    Shared('Link')(Link);
    return Link;
  };
  const [writer, reader] = [freshRuntime(), freshRuntime()];
  const [Link] = [define(writer), define(reader)];
  const heap = writer.SharedHeap.create();
  heap.root('chain', () => times(20_000, Number).reduce((next) => heap.new(Link, next), null));

  let length = 0;
  for (let link = reader.SharedHeap.attach(heap.handle).root('chain'); link !== null; link = link.next) length++;
  assert.equal(length, 20_000);
});

test('local and shared boxes are undone together', () => {
  const [local, shared] = [box(1), SharedHeap.create().box(1)];
  undo(() => [local.set(2), shared.set(2)]);
  assert.deepEqual([local.get(), shared.get()], [1, 1]);
});

test('every use of a freed box or object is an error', () => {
  const heap = SharedHeap.create();
  const [named, account] = [heap.box(1, { name: 'named' }), heap.new(Account, 'Ann', 1)];
  heap.free(named);
  heap.free(account);
  assert.throws(() => named.get(), { ...FREED, message: /'named'.*heap\.free/ });
  assert.throws(() => account.balance, { ...FREED, message: /'Account\.balance'/ });
  for (const use of [
    () => named.set(2),
    () => named.commute(Number),
    () => heap.free(named),
    () => heap.free(account),
  ]) {
    assert.throws(use, FREED);
  }
});

test('freeing is transactional', () => {
  const heap = SharedHeap.create();
  const kept = heap.box('kept');
  undo(() => {
    heap.free(kept);
    assert.throws(() => kept.get(), FREED);
  });
  assert.equal(kept.get(), 'kept');
});

test('a box whose making was undone cannot be used or stored', () => {
  const heap = SharedHeap.create();
  let leaked = null;
  undo(() => (leaked = heap.box(1)));
  assert.throws(() => leaked.get(), { ...FREED, message: /undone/ });
  assert.throws(() => heap.box([leaked]), FREED);
});

test('a reference to what was made and freed in one commit dangles like any other', () => {
  const heap = SharedHeap.create();
  const list = heap.root('list', () => {
    const doomed = [heap.box(1), heap.new(Account, 'Ann', 1)];
    for (const each of doomed) heap.free(each);
    return heap.box(doomed);
  });
  for (const view of [list, freshRuntime().SharedHeap.attach(heap.handle).root('list')]) {
    view.update((items) => [...items, 'more']);
    assert.throws(() => view.get()[0].get(), FREED);
    assert.throws(() => view.get()[1].balance, FREED);
  }
  assert.deepEqual(list.get().slice(2), ['more', 'more']);
});

test('a snapshot still sees what another thread frees', () => {
  const heap = SharedHeap.create({ maxBytes: MiB });
  const [first, second] = heap.root('boxes', () => [heap.box('first'), heap.box('second')]);
  const other = freshRuntime().SharedHeap.attach(heap.handle);
  const seen = atomic(() => {
    first.get();
    other.free(other.root('boxes')[1]);
    times(2000, () => other.free(other.box('overwritten')));
    return second.get();
  });
  assert.equal(seen, 'second');
  assert.throws(() => second.get(), FREED);
});

test('a freed thing never shows the data of the one that reuses its memory', () => {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  const old = heap.root('old', () => times(200, () => heap.box('old')));
  const [early, late] = times(2, () => freshRuntime().SharedHeap.attach(heap.handle));
  const cached = early.root('old');
  for (const each of cached) each.get();
  for (const each of old) heap.free(each);

  // Several times the cells that the heap has.
  for (let round = 0; round < 10; round++) for (const each of times(1000, () => heap.box('new'))) heap.free(each);
  heap.root('new', () => times(500, () => heap.box('new')));
  const newcomers = late.root('new');
  for (const each of [...old, ...cached, ...late.root('old')]) {
    assert.throws(() => each.get(), FREED);
    assert.throws(() => each.set('stale'), FREED);
  }
  assert.ok(late.root('new').every((each, index) => each === newcomers[index] && each.get() === 'new'));
});

test('a reference to an object that was freed before this thread saw it fails only when it is used', () => {
  const heap = SharedHeap.create();
  heap.free(heap.root('holder', () => ({ account: heap.new(Account, 'Ann', 1), rest: 2 })).account);
  const holder = freshRuntime().SharedHeap.attach(heap.handle).root('holder');
  assert.equal(holder.rest, 2);
  assert.throws(() => holder.account.owner, FREED);
});

test('stats count commits, conflicts and bytes for all threads', () => {
  const heap = SharedHeap.create({ maxBytes: MiB });
  const empty = heap.stats();
  assert.deepEqual([empty.commits, empty.conflicts, empty.retries, empty.retainedBytes], [0, 0, 0, 0]);

  const large = heap.box('x'.repeat(100_000));
  const grown = heap.stats().usedBytes - empty.usedBytes;
  assert.ok(grown >= 100_000 && grown < 101_000, `${grown} bytes`);
  heap.free(large);
  assert.equal(heap.stats().usedBytes, empty.usedBytes);

  const counter = heap.root('counter', () => heap.box(0));
  const other = freshRuntime().SharedHeap.attach(heap.handle);
  counter.update((count) => {
    if (count === 0) other.root('counter').set(10);
    return count + 1;
  });
  const { commits, conflicts, threads } = other.stats();
  assert.deepEqual([counter.get(), commits, conflicts, threads], [11, 5, 1, 2]);
});
