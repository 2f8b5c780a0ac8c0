// The tables of the performance page.
import { awaits } from './awaits.js';
import { collections, counters, exclusive, millionEntries } from './collections.js';
import { durableReads, durableSizes, durableTransfers } from './durable.js';
import { garbage } from './garbage.js';
import { graphs } from './graphs.js';
import { lee } from './lee.js';
import { memoization, reductions } from './memoization.js';
import { peers } from './peers.js';
import { serialShare } from './serial-share.js';
import { DEFAULTS, stmbench7 } from './stmbench7.js';
import { orderTables } from './tables.js';
import { vacation } from './vacation.js';

export const TABLES = [
  peers,
  graphs,
  awaits,
  memoization,
  reductions,
  collections,
  counters,
  exclusive,
  millionEntries,
  orderTables,
  garbage,
  durableTransfers,
  durableReads,
  durableSizes,
  vacation,
  lee,
  ...stmbench7(DEFAULTS),
  serialShare,
];
