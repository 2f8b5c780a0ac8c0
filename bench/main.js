// Compares atom-stm with its JavaScript peers and with SQL, and measures its parts at scale.
import { benchmarkCommand } from './harness/command.js';
import { report, select } from './harness/report.js';
import { TABLES } from './tables/all.js';

benchmarkCommand('Measures the built atom-stm, as the performance page does.')
  .action((filters, options) => report(select(TABLES, filters), options))
  .parse();
