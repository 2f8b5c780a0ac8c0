// Whether the cost of using a collection grows with what is left alone in it.

import { duration, number, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const row = (name, work, job, args, sizes) => ({
  name: `collection-${name}-${args.join('-')}`,
  work,
  jobs: sizes.map((size) => contender('collections', job, [...args, size])),
  summarize: (large, small) => ({ cells: [duration(large.ns), times(ratioOf(large, small))] }),
});

const rowsOf = (kind, fullLeaf) => [
  row('write', `a write to a shared \`${kind}\` of ${fullLeaf} entries`, 'write', [kind], [fullLeaf, 1]),
  row('read', 'the next read of it in another thread', 'readAfterWrite', [kind], [fullLeaf, 1]),
  ...['local', 'shared'].map((home) => ({
    ...row('first', 'the first entry: a million against a thousand', 'firstEntry', [kind, home], [1e6, 1e3]),
    isExtra: true,
  })),
];

export const collections = {
  title: 'Collections',
  columns: ['time', 'against a small map'],
  rows: [...rowsOf('TxMap', 24), ...rowsOf('TxSortedMap', 32)],
};

export const counters = {
  title: 'Counters in a shared map',
  columns: ['with `entryPerKey`', 'against the default'],
  rows: ['TxMap', 'TxSortedMap'].map((kind) => row('counters', `\`${kind}\``, 'counters', [kind], [true, false])),
};

export const exclusive = {
  title: 'Exclusive transactions',
  columns: ['with `exclusive`', 'against the default'],
  rows: ['TxMap', 'TxSortedMap'].map((kind) => row('exclusive', `\`${kind}\``, 'slide', [kind], [true, false])),
};

const sizeRow = (name, work, entryPerKey) => ({
  name: `collection-million-${name}`,
  work,
  jobs: [contender('collections', 'million', [entryPerKey])],
  summarize: ({ insertNs, readNs, writeNs, sharedBytes, processBytes }) => ({
    cells: [...[insertNs, readNs, writeNs].map(duration), ...[sharedBytes, processBytes].map(number)],
  }),
});

export const millionEntries = {
  title: 'A million integers in a shared TxMap',
  columns: ['insert', 'read', 'overwrite', 'shared bytes each', 'process bytes each'],
  rows: [sizeRow('plain', 'by default', false), sizeRow('entries', 'with `entryPerKey`', true)],
};
