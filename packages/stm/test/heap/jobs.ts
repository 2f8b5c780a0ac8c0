import assert from 'node:assert/strict';
import { parentPort, threadId } from 'node:worker_threads';
import { atomic } from 'atom-stm';
import { Account } from './model.js';
import { blockForEver, meet, randomInts, serve, sum, times } from './support.js';

const total = (accounts) => atomic(() => sum(accounts.map((account) => account.balance)), { readOnly: true });

await serve({
  raceForRoots(heap, { gate, threads, count }) {
    meet(gate, threads);
    return times(count, (index) => heap.root(`root ${index}`, () => heap.box(threadId)).get());
  },

  inspectPartners(heap) {
    const ann = heap.root('ann');
    ann.pay(ann.partner, 30);
    return { isAccount: ann instanceof Account, closesCycle: ann.partner.partner === ann, partner: ann.partner.owner };
  },

  idle(heap) {
    heap.root('box').update((value) => value);
    parentPort.postMessage('idle');
    blockForEver();
  },

  holdSnapshot(heap, { release }) {
    return atomic(() => {
      const box = heap.root('box');
      parentPort.postMessage('holding');
      Atomics.wait(release, 0, 0);
      return box.get();
    });
  },

  /** Pays, and replaces accounts with new ones, so that cells are reused under the other threads' feet. */
  trade(heap, { gate, threads, seed, rounds }) {
    const random = randomInts(seed);
    const seats = heap.root('seats');
    const accounts = () => seats.map((seat) => seat.get());
    const expected = atomic(() => total(accounts()));
    meet(gate, threads);
    for (let round = 0; round < rounds; round++) {
      const [from, to] = [random(seats.length), random(seats.length)];
      atomic(() => {
        const payer = seats[from].get();
        assert.equal(payer.owner, `owner ${from}`);
        payer.pay(seats[to].get(), 1);
        if (round % 4 === 0) assert.equal(total(accounts()), expected);
        if (round % 2 === 0) return;
        seats[from].set(heap.new(Account, payer.owner, payer.balance));
        heap.free(payer);
      });
    }
  },

  /** Each value is one character repeated, so a mix of two shows. */
  resize(heap, { seed, rounds, largest }) {
    const random = randomInts(seed);
    const boxes = heap.root('boxes');
    for (let round = 0; round < rounds; round++) {
      const value = String.fromCharCode(97 + random(26)).repeat(random(1 + (largest >> random(8))));
      const box = boxes[random(boxes.length)];
      const old = box.get();
      assert.equal(old, old.slice(0, 1).repeat(old.length));
      box.set(value);
    }
  },
});
