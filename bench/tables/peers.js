// atom-stm against its JavaScript peers, with the targets.

import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

// A target judges `speed`, the peer's time over ours.
const faster = (factor) => ({ text: `${factor}× faster`, isMet: (speed) => speed >= factor });
const within = (factor) => ({ text: `within ${factor}×`, isMet: (speed) => speed >= 1 / factor });
const NO_SLOWER = { text: 'no slower', isMet: (speed) => speed >= 1 };
const AHEAD = { text: 'ahead', isMet: (speed) => speed > 1 };

function versus(name, work, ours, [peerName, peer], target) {
  function judge(us, them) {
    const speed = ratioOf(them, us).median;
    const ratio = speed >= 1 ? `${times(ratioOf(them, us))} faster` : `${times(ratioOf(us, them))} slower`;
    const cells = [duration(us.ns), peerName, duration(them.ns), ratio, target?.text ?? ''];
    return { cells, speed, met: target?.isMet(speed) };
  }
  return { name, work, jobs: [ours, peer], judge };
}

function transferRows() {
  const [local, shared] = ['local', 'shared'].map((place) => contender('transfer', 'stm', [place]));
  const effect = ['Effect `tx`', contender('transfer', 'effect')];
  const mobx = ['MobX `action`', contender('transfer', 'mobx')];
  const owner = ['`postMessage` to an owner', contender('transfer', 'ownerThread')];
  return [
    versus('transfer-local-effect', 'transfer between two local boxes', local, effect, faster(25)),
    versus('transfer-local-mobx', 'transfer between two local boxes', local, mobx, NO_SLOWER),
    versus('transfer-shared-effect', 'transfer between two shared boxes', shared, effect, faster(5)),
    versus('transfer-shared-message', 'transfer between two shared boxes', shared, owner, faster(50)),
  ];
}

function awaitRow(place) {
  const ours = contender('transfer', 'stmAwaiting', [place]);
  const mutex = ['`async-mutex`', contender('transfer', 'asyncMutex')];
  return versus(`await-${place}`, `${place} transfer with an \`await\` inside`, ours, mutex, NO_SLOWER);
}

function mapRow() {
  const sharedmap = ['`sharedmap`', contender('map', 'sharedmap')];
  return versus('map', 'shared `TxMap`, 90% reads, 2 threads', contender('map', 'stm'), sharedmap, AHEAD);
}

function hitRows() {
  const bounded = (name) => contender('hit', name, [10_000]);
  const unbounded = (name) => contender('hit', name);
  const work = 'hit on a function of one number';
  const memoizee = '`memoizee`, primitive mode';
  return [
    versus('hit-lru-cache', work, bounded('stm'), ['`lru-cache`', bounded('lruCache')], within(1.5)),
    versus('hit-memoizee-lru', work, bounded('stm'), [memoizee, bounded('memoizee')], faster(5)),
    versus(
      'hit-memoizee-unbounded',
      `${work}, no bound`,
      unbounded('stm'),
      [memoizee, unbounded('memoizee')],
      faster(5),
    ),
  ];
}

function unrelatedRows(use, write, target) {
  const job = (name, ...rest) => contender('unrelated-write', name, [10_000, use, ...rest]);
  const work = `${write}, then hit on 10,000 boxes`;
  return [
    versus(`unrelated-${use}-mobx`, work, job('stm', 'local'), ['MobX `computed`', job('mobx')], target),
    versus(`unrelated-${use}-alien`, work, job('stm', 'local'), ['alien-signals', job('alienSignals')]),
  ];
}

function readRows(place, target) {
  const plain = ['a plain field', contender('read', 'plainField')];
  const job = (name) => contender('read', name, [place]);
  return [
    versus(`read-${place}-box`, `read-only \`get()\` of a ${place} box`, job('boxGet'), plain, target),
    versus(`read-${place}-field`, `read-only ${place} \`@Boxed\` field`, job('boxedField'), plain),
  ];
}

export const peers = {
  title: 'JavaScript peers',
  columns: ['atom-stm', 'peer', "peer's time", 'atom-stm is', 'target'],
  rows: [
    ...transferRows(),
    awaitRow('local'),
    awaitRow('shared'),
    mapRow(),
    ...hitRows(),
    ...unrelatedRows('unobserved', 'write a box that nothing reads', within(2)),
    ...unrelatedRows('observed', 'write a box that another memo read', within(2)),
    ...unrelatedRows('recomputed', 'write a box, rerun its memo'),
    ...readRows('local', within(3)),
    ...readRows('shared', within(5)),
  ],
};
