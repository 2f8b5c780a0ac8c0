import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { inspect } from 'node:util';
import { atomic, atomicAsync, box, memo, retry, SharedHeap, TxArray, TxMap, TxQueue, TxSet } from 'atom-stm';
import { Header } from '../../src/heap/memory/layout.js';
import { Account } from './model.js';
import { collectGarbage, freshRuntime, KiB, times } from './support.js';

const CLOSED = { name: 'AttachError', message: /heap\.close\(\).*SharedHeap\.attach\(heap\.handle\)/ };

/** A heap with a counter, and the same as another thread has them. */
function shared() {
  const heap = SharedHeap.create({ maxBytes: 256 * KiB });
  const counter = heap.root('counter', () => heap.box(0, { name: 'counter' }));
  const runtime = freshRuntime();
  const other = runtime.SharedHeap.attach(heap.handle);
  return { heap, counter, runtime, other, otherCounter: other.root('counter') };
}

const bytesOf = (heap) => Buffer.from(new Uint8Array(heap.handle.atomStmHeap).slice());
const leaseOf = (heap) => new Int32Array(heap.handle.atomStmHeap)[Header.Lease];

/** Closes `heap`, and returns a check that nothing has been written to its memory since. */
function closeAndSeal(heap) {
  heap.close();
  const sealed = bytesOf(heap);
  return () => assert.ok(sealed.equals(bytesOf(heap)), 'The memory of a closed heap was written to.');
}

test('closing detaches this thread, once, and no other', () => {
  const { heap, counter, other, otherCounter } = shared();
  counter.set(1);
  heap.close();
  assert.equal(other.stats().threads, 1);
  assert.equal(
    otherCounter.update((count) => count + 1),
    2,
  );

  const again = SharedHeap.attach(heap.handle);
  heap.close();
  assert.notEqual(again, heap);
  assert.equal(SharedHeap.attach(heap.handle), again);
  assert.equal(again.root('counter').get(), 2);
  assert.equal(other.stats().threads, 2);
  assert.throws(() => counter.get(), CLOSED);
});

test('a thread may attach and close more often than there are slots and pages', () => {
  const { heap, otherCounter } = shared();
  times(200, () => {
    const visit = SharedHeap.attach(heap.handle);
    visit.root('counter').update((count) => count + 1);
    visit.free(visit.box(''));
    visit.close();
  });
  assert.equal(otherCounter.get(), 200);
});

test('using closes it', { skip: Symbol.dispose === undefined }, () => {
  const { heap, counter } = shared();
  {
    using used = heap;
    assert.equal(used.root('counter').get(), 0);
  }
  assert.throws(() => counter.get(), CLOSED);
});

test('every use of a closed heap, or of what is in it, says why it fails', () => {
  const { heap, counter } = shared();
  const account = heap.new(Account, 'Ann', 5);
  const [map, set, array] = [new TxMap([[1, 1]], { heap }), new TxSet([1], { heap }), new TxArray([1], { heap })];
  const queue = new TxQueue({ heap });
  const doubled = memo(() => 2 * counter.get());
  const reads = [
    () => counter.get(),
    () => account.balance,
    () => map.get(1),
    () => set.size,
    () => [...array],
    doubled,
  ];
  for (const read of reads) read();

  const checkSeal = closeAndSeal(heap);
  for (const use of [
    ...reads,
    () => counter.set(1),
    () => counter.update(Number),
    () => counter.commute(Number),
    () => Object.assign(account, { balance: 1 }),
    () => map.set(2, 2),
    () => queue.put(1),
    () => queue.take(),
    () => new TxMap({ heap }),
    () => heap.root('counter'),
    () => heap.root('new', () => 1),
    () => heap.box(1),
    () => heap.new(Account, 'Bob', 1),
    () => heap.free(counter),
    () => heap.stats(),
    () => heap.watch(Object.assign(new EventEmitter(), { threadId: 9 })),
    () => heap.lastVersion,
    () => heap.lastWrote,
    () => SharedHeap.of(counter),
  ]) {
    assert.throws(use, CLOSED, String(use));
    assert.throws(() => atomic(use), CLOSED, String(use));
  }
  checkSeal();
  assert.throws(() => SharedHeap.attach(heap.handle).free(counter), CLOSED);
});

test('a closed box or object can be printed', () => {
  const { heap, counter } = shared();
  const account = heap.new(Account, 'Ann', 5);
  heap.close();
  assert.equal(inspect(counter), 'SharedBox<counter>(<not readable here>)');
  assert.match(inspect(account), /Ann/);
});

test('the transaction that closes the heap fails at its next use of it, cached or memoized', () => {
  for (const useOf of [(counter) => () => counter.get(), (counter) => memo(() => counter.get())]) {
    const { heap, counter } = shared();
    const use = useOf(counter);
    use();
    const body = () => {
      use();
      heap.close();
      assert.throws(use, CLOSED);
      throw new Error('undone');
    };
    assert.throws(() => atomic(body), { message: 'undone' });
  }
});

const ENDINGS = {
  'has only read': () => {},
  'has written': (counter) => counter.set(1),
  'has written a local box': (_, local) => local.set(1),
  'has commuted': (counter) => counter.commute((count) => count + 1),
};

for (const [name, act] of Object.entries(ENDINGS)) {
  test(`a transaction that ${name} and then closes the heap does not commit`, () => {
    const { heap, counter, otherCounter } = shared();
    const local = box(0);
    let checkSeal: () => void;
    const body = () => {
      counter.get();
      act(counter, local);
      checkSeal = closeAndSeal(heap);
    };
    assert.throws(() => atomic(body), CLOSED);
    checkSeal();
    assert.deepEqual([otherCounter.get(), local.get()], [0, 0]);
  });

  test(`an open asynchronous one that ${name} does not either, and keeps no old versions`, async () => {
    const { heap, counter, other, otherCounter } = shared();
    const local = box(0);
    const open = atomicAsync(async () => {
      counter.get();
      act(counter, local);
      await setImmediate();
    });
    heap.close();
    times(5000, () => otherCounter.set(0));

    // The slot is the new attachment's, whose snapshot must outlast the old transaction.
    const again = SharedHeap.attach(heap.handle).root('counter');
    await atomicAsync(async () => {
      again.get();
      otherCounter.set(0);
      await assert.rejects(open, CLOSED);
      assert.ok(other.stats().retainedBytes > 0);
    });
    assert.deepEqual([otherCounter.get(), local.get()], [0, 0]);
  });
}

test('a transaction that never uses the heap is not disturbed', async () => {
  const { heap } = shared();
  const local = box(0);
  const open = atomicAsync(async () => local.set(await setImmediate(1)));
  const checkSeal = closeAndSeal(heap);
  await open;
  assert.equal(local.get(), 1);
  checkSeal();
});

test('a commit that closes the heap from a commuted function writes nothing, and leaves after it has tidied up', () => {
  const { heap, counter, other, otherCounter } = shared();
  const closeAndLetOtherFill = () => {
    heap.close();
    other.root('kept', () => times(20, () => other.box('k'.repeat(4000))));
    return 1;
  };
  const body = () => {
    heap.box('x'.repeat(50_000));
    counter.commute(closeAndLetOtherFill);
  };
  assert.throws(() => atomic(body), CLOSED);
  assert.equal(other.stats().threads, 1);
  times(200, () => other.free(other.box('y'.repeat(4000))));
  const kept = SharedHeap.attach(heap.handle).root('kept');
  assert.ok(kept.every((each) => each.get() === 'k'.repeat(4000)));
  assert.equal(otherCounter.get(), 0);
});

test('transactions that wait in retry are woken to the error', async () => {
  const { heap, counter } = shared();
  const waiting = times(2, () => atomicAsync(() => counter.get() || retry()));
  await setImmediate();
  const checkSeal = closeAndSeal(heap);
  await Promise.all(waiting.map((each) => assert.rejects(each, CLOSED)));
  await setImmediate();
  checkSeal();
});

test('a transaction that closes the heap and retries does not wait', async () => {
  for (const run of [atomic, atomicAsync]) {
    const { heap, counter } = shared();
    await assert.rejects(async () => run(() => [counter.get(), heap.close(), retry()]), CLOSED);
  }
});

test('the lease is given up', () => {
  const { heap } = shared();
  assert.ok(SharedHeap.storeOf(heap).lease.tryTake({}, 600_000, null));
  assert.notEqual(leaseOf(heap), 0);
  heap.close();
  assert.equal(leaseOf(heap), 0);
});

test('a transaction that waits for another thread’s lease is woken to the error, and the lease stays', async () => {
  const { heap, counter, runtime, other } = shared();
  assert.ok(runtime.SharedHeap.storeOf(other).lease.tryTake({}, 600_000, null));
  const waiting = atomicAsync(() => counter.set(1));
  await setImmediate();
  const checkSeal = closeAndSeal(heap);
  await assert.rejects(waiting, CLOSED);
  assert.notEqual(leaseOf(heap), 0);
  checkSeal();
});

test('a closed heap stops watching, and a listener that fires all the same does nothing', () => {
  const { heap } = shared();
  // Both copies of the library have this thread's id, so a reaping would take the other's slot.
  const worker = Object.assign(new EventEmitter(), { threadId: 0 });
  heap.watch(worker);
  const [listener] = worker.listeners('exit');
  const checkSeal = closeAndSeal(heap);
  assert.equal(worker.listenerCount('exit'), 0);
  listener();
  checkSeal();
});

test('collecting a closed heap does not end the attachment that came after it', async () => {
  const other = freshRuntime().SharedHeap.create({ maxBytes: 128 * KiB });
  const closed = new WeakRef(SharedHeap.storeOf(SharedHeap.attach(other.handle)));
  SharedHeap.attach(other.handle).close();
  const again = SharedHeap.attach(other.handle);
  for (let turn = 0; turn < 5; turn++) {
    await setImmediate();
    collectGarbage();
  }
  assert.equal(closed.deref(), undefined);
  assert.equal(SharedHeap.attach(other.handle), again);
  assert.equal(again.stats().threads, 2);
});

test('a closed box stays closed in the next attachment, as a value and in its transactions', async () => {
  const { heap, counter } = shared();
  heap.close();
  const again = SharedHeap.attach(heap.handle).root('counter');
  assert.throws(() => again.set({ old: counter }), CLOSED);
  for (const run of [atomic, atomicAsync]) {
    await assert.rejects(async () => run(() => again.get() + counter.get()), CLOSED);
  }
});

test('a closed collection can be printed', () => {
  const { heap } = shared();
  const map = new TxMap({ heap });
  heap.close();
  assert.equal(inspect(map), 'SharedTxMap(<not readable here>)');
});

for (const policy of ['version', 'value']) {
  test(`a memo's entry from a closed attachment is a miss in the next one, by ${policy}`, () => {
    let { heap } = shared();
    const read = memo(() => heap.root('counter').get(), { policy });
    const before = read();
    heap.close();
    heap = SharedHeap.attach(heap.handle);
    assert.equal(read(), before);
  });
}
