// Durable heaps: transfers beside the same in SQL, reads beside an ordinary heap, and what the size of the data costs.
import { duration, megabytes, number, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const DATABASES = { sqlite: 'SQLite', postgres: 'PostgreSQL' };
const job = (name, ...args) => contender('durable', name, args);
const forEachDatabase = (rowsOf) => Object.keys(DATABASES).flatMap(rowsOf);
const perSecond = ({ ns }) => number(1e9 / ns);

/** With so many connections in each process, of which the fastest counts. SQLite's driver blocks, so it has one. */
const CONNECTIONS = { sqlite: [1], postgres: [4, 16, 64], statement: [4, 16, 64] };

/** SQL does without them. */
const CHORES = Object.entries({
  count: 'counts in one box',
  commute: 'commutes one box',
  push: 'pushes to one `TxArray`',
  put: 'puts into one `TxQueue`',
  take: 'takes from one `TxQueue`, and puts back',
});

/** The transfers on the performance page. */
const MAIN = /(sqlite|postgres)-(async|many|count|take)|statement-many/;

function hotPairRow(database) {
  return {
    name: `durable-transfer-${database}-hot-pair`,
    isExtra: true,
    work: `${DATABASES[database]}: 2 processes that count in one box, against 1 (not SQL)`,
    jobs: [2, 1].map((processes) => job('transfers', database, 'count', 64, processes)),
    summarize: (two, one) => ({ cells: [perSecond(two), perSecond(one), times(ratioOf(one, two))] }),
  };
}

function transferRows(database, sql) {
  const labelOf = (work) => `${DATABASES[database]}${sql === 'statement' ? ', SQL in one statement' : ''}: ${work}`;
  const row = (name, work, kind, inFlight, processes) => ({
    name: `durable-transfer-${sql}-${name}`,
    isExtra: !MAIN.test(`${sql}-${name}`),
    work: labelOf(work),
    jobs: [
      job('transfers', database, kind, inFlight, processes),
      ...(inFlight === 1 ? [1] : CONNECTIONS[sql]).map((count) => job('transfers', database, sql, count, processes)),
    ],
    summarize(heap, ...others) {
      const [best] = others.sort((one, other) => one.ns - other.ns);
      const ratio = ratioOf(best, heap);
      return { cells: [perSecond(heap), perSecond(best), times(ratio)], bars: [{ label: labelOf(work), ratio }] };
    },
  });
  return [
    row('atomic', 'one at a time, by `atomic`', 'atomic', 1, 1),
    row('async', 'one at a time, by `atomicAsync`', 'atomicAsync', 1, 1),
    row('many', '64 in flight', 'atomicAsync', 64, 1),
    row('two', '64 in flight in each of 2 processes', 'atomicAsync', 64, 2),
    ...(sql === 'statement' ? [] : CHORES).map(([chore, work]) =>
      row(chore, `64 in flight, each also ${work}`, chore, 64, 1),
    ),
  ];
}

export const durableTransfers = {
  title: 'Durable transfers',
  columns: ['a second', 'in SQL', 'ratio'],
  chart: { file: 'durable.svg', title: 'Transfers on a durable heap, against SQL on the same database' },
  rows: [
    ...forEachDatabase((database) => [...transferRows(database, database), hotPairRow(database)]),
    ...transferRows('postgres', 'statement'),
  ],
};

export const durableReads = {
  title: 'Reading a durable heap',
  columns: ['time', 'against an ordinary shared heap'],
  rows: [
    ...Object.entries({ read: 'a read of a box', hit: 'a memo hit' }).map(([name, work]) => ({
      name: `durable-${name}`,
      work,
      jobs: ['durable', 'shared'].map((place) => job('reading', place, name)),
      summarize: (durable, shared) => ({ cells: [duration(durable.ns), times(ratioOf(durable, shared))] }),
    })),
    ...forEachDatabase((database) => ({
      name: `durable-delay-${database}`,
      work: `${DATABASES[database]}: until another process sees a commit`,
      jobs: [job('delay', database)],
      summarize: (run) => ({ cells: [withRange(run, 'ns', duration)] }),
    })),
  ],
};

function openingRow(database, entries, kind, name = kind) {
  return {
    name: `durable-open-${database}-${name}`,
    isExtra: database === 'postgres' || name === 'tenfold',
    work: `${DATABASES[database]}: ${number(entries)} ${kind}`,
    jobs: [job('opening', database, entries, kind), job('parsing', entries)],
    summarize: (heap, json) => ({
      cells: [
        megabytes(heap.disk),
        megabytes(heap.liveBytes),
        `${duration(heap.ns)}, ${times(ratioOf(heap, json))}`,
        `${megabytes(heap.memory)}, ${times(ratioOf(heap, json, 'memory'))}`,
      ],
    }),
  };
}

export const durableSizes = {
  title: 'Opening a durable heap',
  columns: ['on disk', 'in the heap', 'time', 'peak memory'],
  rows: [
    ...forEachDatabase((database) => ['records', 'objects'].map((kind) => openingRow(database, 500_000, kind))),
    openingRow('sqlite', 5_000_000, 'records', 'tenfold'),
  ],
};

function withRange(run, key, format) {
  const values = run.samples.map((sample) => sample[key]);
  return `${format(run[key])} (${format(Math.min(...values))} to ${format(Math.max(...values))})`;
}
