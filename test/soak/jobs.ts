import { atomic } from 'atom-stm';
import { Account } from '../../packages/stm/test/heap/model.js';
import { collectGarbage, meet, randomInts, serve } from '../../packages/stm/test/heap/support.js';

const COMMITS = {
  transfer(_, seats, random) {
    seats[random(seats.length)].get().pay(seats[random(seats.length)].get(), 1);
  },

  replace(heap, seats, random) {
    const seat = seats[random(seats.length)];
    const old = seat.get();
    const account = heap.new(Account, old.owner, old.balance);
    account.partner = heap.box('x'.repeat(random(200)));
    seat.set(account);
    if (old.partner !== null) heap.free(old.partner);
    heap.free(old);
  },
};

await serve({
  /** Commits in stretches, and measures memory after each. */
  commit(heap, { kind, seed, stretches, commitsPerStretch, gates, threads }) {
    const [seats, random] = [heap.root('seats'), randomInts(seed)];
    const body = () => COMMITS[kind](heap, seats, random);
    const samples = { touched: [], own: [] };
    for (let stretch = 0; stretch < stretches; stretch++) {
      for (let left = commitsPerStretch; left > 0; left--) atomic(body);
      meet(gates.subarray(stretch), threads);
      collectGarbage();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      samples.own.push(heapUsed + arrayBuffers);
      samples.touched.push(heap.stats().touchedBytes);
    }
    return samples;
  },
});
