// What the sequencer's thread runs.
import { parentPort, workerData } from 'node:worker_threads';
import { StoreError } from '@atom-stm/stm';
import { Log } from '../databases/log.js';
import { Postgres } from '../databases/postgres.js';
import { Sqlite } from '../databases/sqlite.js';
import { isCalledOff, type News, type Settings, troubleOf } from '../protocol.js';
import { Sequencer } from './sequencer.js';

const PROGRESS_STEP = 0.01;

async function main(settings: Settings): Promise<void> {
  const { location, name, timeout } = settings;
  const driver =
    location.kind === 'sqlite'
      ? new Sqlite(location.address, name, timeout)
      : new Postgres(location.address, name, (position) => sequencer.hearOfRow(position));
  const sequencer: Sequencer = new Sequencer(new Log(driver, name), settings);
  let told = -1;
  const onProgress = (share: number): void => {
    if (isCalledOff(settings)) throw new StoreError('The opening was called off.', 'unreachable');
    if (share < told + PROGRESS_STEP || share >= 1) return;
    told = share;
    tell({ share });
  };
  await sequencer.serve(onProgress, (handle) => tell({ handle }));
}

function tell(news: News): void {
  parentPort?.postMessage({ atomStmOpening: news });
}

main(workerData).catch((error) => tell({ trouble: troubleOf(error) }));
