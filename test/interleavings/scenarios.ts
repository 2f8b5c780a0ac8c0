// What the three scheduled threads do. They assert next to nothing: the history of each run is judged as a whole.
import { GARBAGE_SCENARIOS } from './garbage-scenarios.js';
import type { Access, Cell, Client } from './harness/client.js';
import { MAP_SCENARIOS } from './map-scenarios.js';
import { SHAPE_SCENARIOS } from './shape-scenarios.js';

export interface Scenario {
  setUp(access: Access, client: Client): Cell[];
  act(client: Client, cells: readonly Cell[]): void | Promise<void>;
  /** Reads what the run has left outside the boxes. */
  audit?(access: Access, client: Client): void;
  /** Whether collections may commit in it. */
  readonly collects?: boolean;
  /** Whether V8 really looks for the boxes that a thread has dropped. */
  readonly usesV8?: boolean;
}

const READ_ONLY = { readOnly: true };
/** A third of a page, so that a thread looks for memory to reuse every few writes. */
const LARGE = { bytes: 2500 };
/** Fills a page by itself, which is then reused at the first moment allowed. */
const HUGE = { bytes: 16_500 };

const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const boxes =
  (count: number, start = 0) =>
  (access: Access) =>
    times(count, (index) => access.make(`box${index}`, start));

function readAll(access: Access, cells: readonly Cell[]): void {
  for (const cell of cells) access.read(cell);
}

function transfer(client: Client, cells: readonly Cell[]): (access: Access) => void {
  const from = client.random.pick(cells);
  const to = client.random.pick(cells.filter((cell) => cell !== from));
  return (access) => {
    access.write(from, access.read(from).count - 1, LARGE);
    access.write(to, access.read(to).count + 1, LARGE);
  };
}

/** Waits for this thread's turn and passes it on, so that one lost wake-up leaves all three asleep. */
function takeTurn(client: Client, access: Access, turn: Cell): void {
  const { count } = access.read(turn);
  if (count % 3 !== client.thread - 1) access.retry();
  access.write(turn, count + 1);
}

/** Stays away for long enough that another thread may take its slot. Returns the boxes of the new attachment. */
function leaveAndReturn(client: Client): Cell[] {
  client.heap.close();
  if (client.random.below(2) === 0) client.pause();
  client.attach();
  return client.cells();
}

export const SCENARIOS: Record<string, Scenario> = {
  transfers: {
    setUp: boxes(4, 100),
    act(client, cells) {
      times(24, () => {
        if (client.random.below(3) > 0) client.atomic(transfer(client, cells));
        else client.atomic((access) => readAll(access, cells), READ_ONLY);
      });
    },
  },

  // Readers help no commit, so they meet the one writer's write-backs half done.
  readers: {
    setUp: boxes(3),
    act(client, [small, ...large]) {
      if (client.thread === 1) {
        times(24, (round) => client.atomic((access) => access.write(client.random.pick(large), round, HUGE)));
        return;
      }
      times(24, () => {
        client.atomic((access) => {
          access.read(small);
          if (client.random.below(4) === 0) client.pause();
          readAll(access, large);
        }, READ_ONLY);
        client.pause();
      });
    },
  },

  'write-skew': {
    setUp: boxes(3, 1),
    act(client, cells) {
      const own = cells[client.thread - 1];
      times(8, () =>
        client.atomic((access) => {
          const onCall = cells.filter((cell) => access.read(cell).count === 1);
          access.write(own, onCall.length > 1 ? 0 : 1);
        }),
      );
    },
  },

  commute: {
    setUp: (access) => [access.make('small', 0), access.make('large', 0, LARGE)],
    act(client, cells) {
      times(8, () => {
        if (client.random.below(4) === 0) client.atomic((access) => readAll(access, cells), READ_ONLY);
        else client.atomic((access) => cells.map((cell) => access.add(cell, client.thread)));
      });
    },
  },

  // Each list is replaced whole, in batches large enough to use a page of cells up. Old references are kept and used.
  'make-and-free': {
    setUp: boxes(2),
    act(client, lists) {
      const kept: Cell[] = [];
      times(5, (round) => {
        const list = client.random.pick(lists);
        const made = client.atomic((access) => {
          for (const link of access.read(list).links) access.free(link);
          const links = times(round % 2 ? 2 : 44, (index) =>
            access.make(`made${client.thread}.${round}.${index}`, index),
          );
          access.write(list, round, { links });
          return links;
        });
        kept.push(client.random.pick(made));
        client.atomic((access) => {
          readAll(access, [...kept, ...access.read(client.random.pick(lists)).links.slice(0, 2)]);
        }, READ_ONLY);
      });
    },
  },

  // A write that reads nothing must still lose against the freeing of its box.
  'write-and-free': {
    setUp: (access) => [access.make('holder', 0, { links: [access.make('held', 0)] })],
    act(client, [holder]) {
      times(8, (round) => {
        if (client.random.below(2) === 0) {
          client.atomic((access) => {
            access.free(access.read(holder).links[0]);
            access.write(holder, round, { links: [access.make(`held${client.thread}.${round}`, 0, LARGE)] });
          });
          return;
        }
        const [held] = client.atomic((access) => access.read(holder).links, READ_ONLY);
        try {
          client.atomic((access) => access.write(held, round, LARGE));
        } catch (error) {
          if (!(error instanceof client.library.FreedError)) throw error;
        }
      });
    },
  },

  // From a few words to more than a page, so that values are cut to fit the holes that others leave.
  sizes: {
    setUp: boxes(3),
    act(client, cells) {
      times(10, (round) => {
        const [read, written] = times(2, () => client.random.pick(cells));
        const bytes = client.random.pick([client.random.magnitude(4000), client.random.below(11_000)]);
        client.atomic((access) => {
          access.read(read);
          access.write(written, round, { bytes });
        });
      });
    },
  },

  // A commit that throws is whole or absent, and its thread goes on.
  'stack-overflow': {
    setUp: boxes(4, 100),
    act(client, cells) {
      let overflowed = false;
      times(8, () => {
        if (overflowed) client.atomic(transfer(client, cells));
        else overflowed = client.overflows(transfer(client, cells));
      });
    },
  },

  'wake-ups': {
    setUp: boxes(1),
    act(client, [turn]) {
      times(4, () => client.atomic((access) => takeTurn(client, access, turn)));
    },
  },

  'async-wake-ups': {
    setUp: boxes(1),
    async act(client, [turn]) {
      for (let round = 0; round < 4; round++) await client.atomicAsync((access) => takeTurn(client, access, turn));
    },
  },

  // Each thread waits for a box of its own, so that nobody else's subscription makes the bell ring for it.
  subscriptions: {
    setUp: boxes(4),
    async act(client, cells) {
      const { thread } = client;
      const [mine, next] = [cells[thread - 1], cells[thread % 3]];
      // This one keeps its thread listening while the others come and go.
      const stop = thread === 2 ? client.library.subscribe(() => cells[3].get(), Object) : () => {};
      for (let round = 0; round < 4; round++) {
        await client.until((access) => access.read(mine).count >= round + (thread === 1 ? 0 : 1));
        client.atomic((access) => access.write(next, access.read(next).count + 1));
      }
      stop();
    },
  },

  // Thread 1 always has two snapshots open, and reads through the later one after the earlier has ended.
  'overlapping-snapshots': {
    setUp: boxes(4, 100),
    async act(client, cells) {
      if (client.thread !== 1) {
        times(40, () => client.atomic(transfer(client, cells)));
        return;
      }
      let endEarlier = async () => {};
      for (let round = 0; round < 12; round++) {
        let resume: () => void;
        const ended = client.atomicAsync(async (access) => {
          access.read(cells[0]);
          await new Promise<void>((resolve) => {
            resume = resolve;
          });
          readAll(access, cells);
        });
        client.pause();
        await endEarlier();
        client.pause();
        endEarlier = () => {
          resume();
          return ended;
        };
      }
      await endEarlier();
    },
  },

  // Slots and pages change hands, while each census looks for dead threads among those that come and go.
  'comings-and-goings': {
    setUp: boxes(4, 100),
    act(client, first) {
      let cells = first;
      times(8, () => {
        client.atomic(transfer(client, cells));
        if (client.random.below(3) === 0) client.heap.stats();
        cells = leaveAndReturn(client);
      });
      if (client.random.below(2) === 0) client.heap.close();
    },
  },

  // Threads that only read help the one writer's commits as they leave, in memory that it reuses at once.
  visitors: {
    setUp: boxes(2),
    act(client, first) {
      let cells = first;
      if (client.thread === 1) {
        times(40, (round) => client.atomic((access) => cells.map((cell) => access.write(cell, round, LARGE))));
        return;
      }
      times(12, () => {
        client.atomic((access) => readAll(access, cells), READ_ONLY);
        client.pause();
        cells = leaveAndReturn(client);
      });
    },
  },

  // A thread closes with one transaction asleep and one open. Neither may disturb the slot's next tenant.
  'closing-mid-transaction': {
    setUp: boxes(2),
    async act(client, first) {
      let [turn, idle] = first;
      for (let round = 0; round < 3; round++) {
        let resume: () => void;
        const resumed = new Promise<void>((resolve) => {
          resume = resolve;
        });
        const cutOff = Promise.allSettled([
          client.atomicAsync((access) => access.read(idle) && access.retry()),
          client.atomicAsync(async (access) => {
            access.write(idle, access.read(idle).count + 1);
            await resumed;
          }),
        ]);
        await client.atomicAsync((access) => takeTurn(client, access, turn));
        [turn, idle] = leaveAndReturn(client);
        resume();
        for (const outcome of await cutOff) {
          if (outcome.status === 'fulfilled') throw new Error('A transaction has committed to a closed heap.');
          if (!(outcome.reason instanceof client.library.AttachError)) throw outcome.reason;
        }
      }
    },
  },

  ...MAP_SCENARIOS,
  ...GARBAGE_SCENARIOS,
  ...SHAPE_SCENARIOS,
};
