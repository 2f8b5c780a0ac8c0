// atom-stm against its JavaScript peers.

import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

function versus(name, work, ours, [peerName, peer]) {
  function summarize(us, them) {
    const ratio = ratioOf(them, us);
    const verdict = ratio.median >= 1 ? `${times(ratio)} faster` : `${times(ratioOf(us, them))} slower`;
    return { cells: [duration(us.ns), peerName, verdict], bars: [{ label: `${work}: ${peerName}`, ratio }] };
  }
  return { name, work, jobs: [ours, peer], summarize };
}

function transferRows() {
  const [local, shared] = ['local', 'shared'].map((place) => contender('transfer', 'stm', [place]));
  const effect = ['Effect `tx`', contender('transfer', 'effect')];
  const mobx = ['MobX `action`', contender('transfer', 'mobx')];
  const owner = ['`postMessage` to an owner thread', contender('transfer', 'ownerThread')];
  return [
    versus('transfer-local-effect', 'transfer between two local boxes', local, effect),
    versus('transfer-local-mobx', 'transfer between two local boxes', local, mobx),
    versus('transfer-shared-effect', 'transfer between two shared boxes', shared, effect),
    versus('transfer-shared-message', 'transfer between two shared boxes', shared, owner),
  ];
}

function awaitRow(place) {
  const ours = contender('transfer', 'stmAwaiting', [place]);
  const mutex = ['`async-mutex`', contender('transfer', 'asyncMutex')];
  return versus(`await-${place}`, `${place} transfer with an \`await\` inside`, ours, mutex);
}

function mapRow() {
  const sharedmap = ['`sharedmap`', contender('map', 'sharedmap')];
  return versus('map', 'shared `TxMap`, 90% reads, 2 threads', contender('map', 'stm'), sharedmap);
}

function hitRows() {
  const bounded = (name) => contender('hit', name, [10_000]);
  const unbounded = (name) => contender('hit', name);
  const work = 'hit on a function of one number';
  const memoizee = '`memoizee`, primitive mode';
  return [
    versus('hit-lru-cache', work, bounded('stm'), ['`lru-cache`', bounded('lruCache')]),
    versus('hit-memoizee-lru', work, bounded('stm'), [memoizee, bounded('memoizee')]),
    versus('hit-memoizee-unbounded', `${work}, no bound`, unbounded('stm'), [memoizee, unbounded('memoizee')]),
  ];
}

function unrelatedRows(use, write) {
  const job = (name, ...rest) => contender('unrelated-write', name, [10_000, use, ...rest]);
  const work = `${write}, then hit`;
  return [
    versus(`unrelated-${use}-mobx`, work, job('stm', 'local'), ['MobX `computed`', job('mobx')]),
    versus(`unrelated-${use}-alien`, work, job('stm', 'local'), ['alien-signals', job('alienSignals')]),
  ];
}

function readRows(place) {
  const plain = ['a plain field', contender('read', 'plainField')];
  const job = (name) => contender('read', name, [place]);
  return [
    versus(`read-${place}-box`, `read-only \`get()\` of a ${place} box`, job('boxGet'), plain),
    versus(`read-${place}-field`, `read-only ${place} \`@Boxed\` field`, job('boxedField'), plain),
  ];
}

export const peers = {
  title: 'JavaScript peers',
  columns: ['atom-stm', 'peer', 'atom-stm is'],
  chart: { file: 'peers.svg', title: 'atom-stm against other libraries' },
  rows: [
    ...transferRows(),
    awaitRow('local'),
    awaitRow('shared'),
    mapRow(),
    ...hitRows(),
    ...unrelatedRows('unobserved', 'write a box that nothing reads'),
    ...unrelatedRows('observed', 'write a box that another memo read'),
    ...unrelatedRows('recomputed', 'write a box, rerun its memo'),
    ...readRows('local'),
    ...readRows('shared'),
  ],
};
