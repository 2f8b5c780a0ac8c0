// When an asynchronous transaction takes its snapshot of a heap, and what that costs the heap until then.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, atomicAsync, box, memoAsync, orElse, outside, SharedHeap } from 'atom-stm';
import { gate, inWorker, valuesOf } from './support.js';

const MiB = 2 ** 20;
/** Several times what the heap holds. */
const MANY = 4000;

function setUp() {
  const heap = SharedHeap.create({ maxBytes: MiB });
  const [shared, busy] = [heap.box(0), heap.root('busy', () => heap.box(''))];
  const churn = (count) => {
    for (let round = 0; round < count; round++) busy.set('x'.repeat(1000));
  };
  return { heap, local: box(0), shared, busy, churn, hold: gate() };
}

describe('a transaction that has not used a heap', () => {
  it('keeps none of its versions, whatever else it uses', async () => {
    const { heap, local, churn, hold } = setUp();
    const elsewhere = setUp().shared;
    const open = [
      atomicAsync(() => hold.opened.then(local.update((n) => n + 1))),
      atomicAsync(() => atomicAsync(() => hold.opened)),
      atomicAsync(() => hold.opened.then(elsewhere.get())),
      memoAsync(() => hold.opened)(),
    ];
    churn(10);
    assert.equal(heap.stats().retainedBytes, 0);
    hold.open();
    await Promise.all(open);
  });

  const writes = {
    'one commit': (local, shared) => atomic(() => [local.set(1), shared.set(1)]),
    'two commits': (local, shared) => [local.set(1), shared.set(1)],
    'an asynchronous commit': (local, shared) => atomicAsync(async () => [local.set(1), shared.set(1)]),
  };
  for (const [name, write] of Object.entries(writes)) {
    it(`never sees a shared write without the local one before it, made in ${name}`, async () => {
      const { heap, local, shared, hold } = setUp();
      const readers = [
        [local, shared],
        [shared, local],
      ].map((order) => atomicAsync(() => hold.opened.then(() => valuesOf(...order)), { maxAttempts: 1 }));
      await write(local, shared);
      hold.open();
      assert.deepEqual((await Promise.all(readers)).flat(), [0, 0, 0, 0]);
      assert.equal(heap.stats().retainedBytes, 0);
    });
  }

  const fillers = {
    'this thread': ({ churn }) => churn(MANY),
    'another thread': ({ heap }) => inWorker(heap, 'overwrite', 'busy', MANY),
    'one large commit': ({ churn, heap }) => [churn(200), heap.box('x'.repeat(0.8 * MiB))],
  };
  for (const [name, fill] of Object.entries(fillers)) {
    it(`is no obstacle to ${name} after a local write, and runs once more if it then uses the heap`, async () => {
      const parts = setUp();
      const { local, shared, hold } = parts;
      const runs = { local: 0, both: 0 };
      const onlyLocal = atomicAsync(() => hold.opened.then(() => [++runs.local, local.get()]));
      const swallowing = () => {
        try {
          return orElse(() => shared.get(), String);
        } catch {
          return 'caught';
        }
      };
      const both = atomicAsync(() => hold.opened.then(() => [++runs.both, local.get(), swallowing()]));
      atomic(() => [local.set(1), shared.set(1)]);
      await fill(parts);
      hold.open();
      assert.deepEqual(await Promise.all([onlyLocal, both]), [
        [1, 0],
        [2, 1, 1],
      ]);
    });
  }

  it('counts that against its maxAttempts', async () => {
    const { local, shared, churn, hold } = setUp();
    const reader = atomicAsync(() => hold.opened.then(() => shared.get()), { maxAttempts: 1 });
    hold.open(local.set(1), churn(MANY));
    await assert.rejects(reader, { name: 'MaxAttemptsError', message: /too late/ });
  });

  it('does not see half of a commit to a heap that came after a local write', async () => {
    const { local, hold } = setUp();
    const heaps = [];
    const reader = atomicAsync(() => hold.opened.then(() => local.get() + heaps[0].shared.get()));
    local.set(0);
    heaps.push(setUp());
    hold.open(atomic(() => [local.set(10), heaps[0].shared.set(-10)]));
    assert.equal(await reader, 0);
  });

  it('cannot be made to start again twice', () => {
    const { local, shared, churn } = setUp();
    let runs = 0;
    const body = () => [runs++, outside(() => [local.set(runs), churn(300)]), shared.get()];
    atomic(body);
    assert.equal(runs, 2);
  });
});
