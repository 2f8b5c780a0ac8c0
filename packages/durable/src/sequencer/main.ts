// What the sequencer's thread runs.
import { parentPort, workerData } from 'node:worker_threads';
import { Log } from '../databases/log.js';
import { Postgres } from '../databases/postgres.js';
import { Sqlite } from '../databases/sqlite.js';
import { type Opening, type Settings, troubleOf } from '../protocol.js';
import { Sequencer } from './sequencer.js';

async function main(settings: Settings): Promise<void> {
  const { location, name, timeout } = settings;
  const driver =
    location.kind === 'sqlite'
      ? new Sqlite(location.address, name, timeout)
      : new Postgres(location.address, name, (position) => sequencer.hearOfRow(position));
  const sequencer: Sequencer = new Sequencer(new Log(driver, name), settings);
  await sequencer.serve((handle) => tell({ handle }));
}

function tell(opening: Opening): void {
  parentPort?.postMessage({ atomStmOpening: opening });
}

main(workerData).catch((error) => tell({ trouble: troubleOf(error) }));
