import { once } from 'node:events';
import fs from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import { afterCommit, atomic, atomicAsync, memo, retry } from 'atom-stm';
import { blockForEver, randomInts, serve, startJob } from '../../packages/stm/test/heap/support.js';
import { audit, auditBranches, commitPatiently, openBank, replaceParcel, transfer } from './bank.js';

/** Makes this thread's system one without /proc, or one that lets it open nothing. */
function restrictBeacon(beacon) {
  const forbid = () => {
    throw Object.assign(new Error('Access to this API has been restricted'), { code: 'ERR_ACCESS_DENIED' });
  };
  if (beacon === 'descriptor' || beacon === 'none') fs.readlinkSync = forbid;
  if (beacon === 'none') fs.openSync = forbid;
}

const ACTIVITIES = {
  transfer: (_, bank, random) => transfer(bank, random),
  allocate: replaceParcel,
  memoize(_, bank, random) {
    auditBranches(bank);
    transfer(bank, random);
  },
  wait(_, bank, random) {
    if (bank.commitsOfLane[0].get() % 64 < 48) retry();
    transfer(bank, random);
  },
};

function exhaustMemory() {
  const hoard = [];
  for (;;) hoard.push(new Array(10_000).fill(hoard.length));
}

/** Each runs in a transaction that has made an unbalanced write, which must never show. */
const SUICIDES = {
  exit: (spoil) => atomic(() => [spoil(), process.exit(1)]),
  memory: (spoil) => atomic(() => [spoil(), exhaustMemory()]),
  /** A commuted function runs within the commit, when its memory has been allocated. */
  exitInCommit: (spoil, account) => atomic(() => [spoil(), account.commute(() => process.exit(1))]),
  error: (spoil) =>
    atomicAsync(async () => {
      spoil();
      await new Promise(() => setTimeout(() => JSON.parse('uncaught')));
    }),
};

function commitInLane(bank, { lane, acknowledged }, body) {
  commitPatiently(() => {
    body();
    const count = bank.commitsOfLane[lane].update((commits) => commits + 1);
    afterCommit(() => Atomics.store(acknowledged, lane, count));
  });
}

restrictBeacon(workerData.data.beacon);

await serve({
  survive(heap, plan) {
    const [bank, random] = [openBank(heap), randomInts(0)];
    for (let round = 0; Atomics.load(plan.stop, 0) === 0; round++) {
      commitInLane(bank, plan, () => ACTIVITIES[round % 4 === 0 ? 'allocate' : 'transfer'](heap, bank, random));
      if (round % 32 !== 0) continue;
      atomic(() => [audit(bank), auditBranches(bank)]);
      // Starting a worker takes longer than killing one, and needs the processor.
      Atomics.wait(plan.atWork, 0, 0, 10);
    }
  },

  async die(heap, plan) {
    const [bank, random] = [openBank(heap), randomInts(plan.seed)];
    const work = () => commitInLane(bank, plan, () => ACTIVITIES[plan.activity](heap, bank, random));
    work();
    parentPort.postMessage('working');
    for (let left = plan.death === 'terminate' ? Infinity : random(50); left > 0; left--) work();
    const spoil = () => [bank.accounts[0].set(-1e9), heap.box('x'.repeat(20_000))];
    await SUICIDES[plan.death](spoil, bank.accounts[1]);
  },

  holdSnapshot(heap) {
    atomic(() => {
      heap.root('box');
      parentPort.postMessage('holding');
      blockForEver();
    });
  },

  holdClaim(heap) {
    const never = () => {
      parentPort.postMessage('holding');
      blockForEver();
    };
    memo(never, { shared: { heap, name: 'answer' } })();
  },

  /** Stops within a commit that has taken most of the heap. */
  holdPages(heap) {
    atomic(() => {
      heap.box('x'.repeat(0.7 * heap.stats().maxBytes));
      heap.root('box').commute(() => {
        parentPort.postMessage('holding');
        blockForEver();
      });
    });
  },

  /** Stops after it has published a commit, and before it has written any of it back. */
  holdPublished(heap) {
    const box = heap.root('box');
    const { maxBytes } = heap.stats();
    const { compareExchange } = Atomics;
    Atomics.compareExchange = (words, index, expected, value) => {
      const seen = compareExchange(words, index, expected, value);
      // The one swap among the blocks is the one that publishes.
      if (words.byteLength !== maxBytes) return seen;
      parentPort.postMessage('holding');
      blockForEver();
    };
    box.set('published');
  },

  async holdThroughChild(heap, data) {
    const [message] = await once(startJob(new URL(import.meta.url), 'holdSnapshot', heap, data), 'message');
    parentPort.postMessage(message);
    blockForEver();
  },

  overwrite(heap, { rounds }) {
    for (let round = 0; round < rounds; round++) heap.root('box').set(round);
    return heap.stats().threads;
  },

  visit: (heap) => heap.root('box').get(),
});
