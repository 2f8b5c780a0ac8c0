import { meet, serve, times } from './support.js';

await serve({
  /** Stores a record of a new shape in each round, at the same moment as the other threads. */
  store(heap, { thread, threads, rounds, gates }) {
    const boxes = heap.root('boxes')[thread];
    times(rounds, (round) => {
      meet(gates.subarray(round), threads);
      boxes[round].set({ [`key ${round}`]: thread, inner: { [`key ${round} of ${thread}`]: round } });
    });
  },
});
