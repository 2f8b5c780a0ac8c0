// Workers that stop at a chosen point, and the ways in which the others can learn of it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import { test } from 'node:test';
import { memo, SharedHeap } from 'atom-stm';
import { KiB, runJob, startJob, times } from '../../packages/stm/test/heap/support.js';

const JOBS = new URL('./jobs.js', import.meta.url);
/** Several times what the smallest heap holds. */
const MANY_COMMITS = 5000;
const NEEDS_PROC = { skip: !existsSync('/proc/thread-self') };

/** It has four thread slots. */
function smallestHeap() {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  return [heap, heap.root('box', () => heap.box('first'))];
}

async function holding(job, heap, data = {}, options = {}) {
  const worker = startJob(JOBS, job, heap, data, options);
  await once(worker, 'message');
  worker.unref();
  return worker;
}

async function kill(worker) {
  worker.ref();
  await worker.terminate();
}

function overwrite(box) {
  times(MANY_COMMITS, (round) => box.set(round));
  assert.equal(box.get(), MANY_COMMITS - 1);
}

for (const beacon of ['default', 'descriptor']) {
  test(`${beacon} beacon: commits take back a dead worker’s snapshot, unasked`, async () => {
    const [heap, box] = smallestHeap();
    await kill(await holding('holdSnapshot', heap, { beacon }));
    overwrite(box);
  });

  test(`${beacon} beacon: a commit gets the pages that a dead worker’s last commit had`, async () => {
    const [heap] = smallestHeap();
    await kill(await holding('holdPages', heap, { beacon }));
    assert.equal(heap.box('x'.repeat(80 * KiB)).get().length, 80 * KiB);
  });

  test(`${beacon} beacon: a worker attaches when dead ones have every slot and a snapshot each`, async () => {
    const [heap, box] = smallestHeap();
    const workers = [];
    for (const job of ['holdSnapshot', 'holdSnapshot', 'holdPublished'])
      workers.push(await holding(job, heap, { beacon }));
    await Promise.all(workers.map(kill));
    assert.equal(box.get(), 'first');
    assert.equal(await runJob(JOBS, 'visit', heap, { beacon }), 'published');
    overwrite(box);
    assert.equal(heap.stats().threads, 1);
  });

  test(`${beacon} beacon: a blocked caller takes over the memoized call of a worker that dies`, async () => {
    const [heap] = smallestHeap();
    const worker = await holding('holdClaim', heap, { beacon });
    const answer = memo(() => 42, { shared: { heap, name: 'answer' }, maxWait: Infinity });
    const killed = kill(worker);
    assert.equal(answer(), 42);
    await killed;
  });

  test(`${beacon} beacon: a worker that dies with its parent is noticed too`, async () => {
    const [heap, box] = smallestHeap();
    const parent = await holding('holdThroughChild', heap, { beacon });
    heap.watch(parent);
    assert.equal(heap.stats().threads, 3);
    await kill(parent);
    overwrite(box);
    assert.equal(heap.stats().threads, 1);
  });

  test(`${beacon} beacon: a live worker is not taken for the dead one whose descriptor it has`, async () => {
    const [heap] = smallestHeap();
    await kill(await holding('holdSnapshot', heap, { beacon }));
    const heir = await holding('holdSnapshot', heap, { beacon });
    assert.equal(await runJob(JOBS, 'overwrite', heap, { beacon, rounds: 100 }), 3);
    assert.equal(heap.stats().threads, 2);
    assert.ok(heap.stats().retainedBytes > 0);
    await kill(heir);
  });

  test(`${beacon} beacon: a dead worker is not taken for alive when its descriptor is another file’s`, async () => {
    const [heap] = smallestHeap();
    await kill(await holding('holdSnapshot', heap, { beacon }));
    const descriptors = times(50, () => openSync(JOBS, 'r'));
    assert.equal(heap.stats().threads, 1);
    descriptors.forEach(closeSync);
  });
}

test('an unwatched death is noticed with trackUnmanagedFds off', NEEDS_PROC, async () => {
  const [heap, box] = smallestHeap();
  await kill(await holding('holdSnapshot', heap, {}, { trackUnmanagedFds: false }));
  overwrite(box);
});

test('an unwatched death is noticed when a worker of another heap has come since', NEEDS_PROC, async () => {
  const [[heap, box], [otherHeap]] = [smallestHeap(), smallestHeap()];
  await kill(await holding('holdSnapshot', heap));
  const stranger = await holding('holdSnapshot', otherHeap);
  overwrite(box);
  await kill(stranger);
});

test('a worker without a beacon is reclaimed if it is watched', async () => {
  const [heap, box] = smallestHeap();
  const worker = await holding('holdPublished', heap, { beacon: 'none' });
  heap.watch(worker);
  await kill(worker);
  assert.equal(box.get(), 'published');
  overwrite(box);
  assert.equal(heap.stats().threads, 1);
});

test('and if it is not, the full heap names it', async () => {
  const [heap, box] = smallestHeap();
  const worker = await holding('holdSnapshot', heap, { beacon: 'none' });
  const { threadId } = worker;
  await kill(worker);
  assert.throws(() => overwrite(box), { name: 'HeapFullError', heldByThread: threadId });
});

test('a worker may be watched after it has exited', async () => {
  const [heap, box] = smallestHeap();
  const worker = await holding('holdPublished', heap);
  await kill(worker);
  heap.watch(worker);
  assert.equal(box.get(), 'published');
});
