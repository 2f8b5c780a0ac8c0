// Compares atom-stm with its JavaScript peers and with SQL, and measures its parts at scale.

import { benchmarkCommand } from './harness/command.js';
import { runNode } from './harness/processes.js';
import { report, select } from './harness/report.js';
import { awaits } from './tables/awaits.js';
import { collections, millionEntries } from './tables/collections.js';
import { durableReads, durableSizes, durableTransfers } from './tables/durable.js';
import { garbage } from './tables/garbage.js';
import { graphs } from './tables/graphs.js';
import { lee } from './tables/lee.js';
import { memoization } from './tables/memoization.js';
import { peers } from './tables/peers.js';
import { serialShare } from './tables/serial-share.js';
import { orderTables } from './tables/tables.js';
import { vacation } from './tables/vacation.js';

const inMemory = [vacation, lee, garbage, peers, graphs, memoization, collections, millionEntries, serialShare, awaits];
const tables = [...inMemory, orderTables, durableTransfers, durableReads, durableSizes];

benchmarkCommand('Compares the built atom-stm with its JavaScript peers.')
  .action((filters, options) => {
    report(select(tables, filters), (job) => runNode(job.args), options);
  })
  .parse();
