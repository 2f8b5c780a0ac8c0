// What the sequencer's thread runs.
import { parentPort, workerData } from 'node:worker_threads';
import { StoreError } from '@atom-stm/stm';
import { logAt } from '../databases/connect.js';
import { isCalledOff, type OpeningMessage, type Settings, troubleOf } from '../protocol.js';
import { Sequencer } from './sequencer.js';

const PROGRESS_STEP = 0.01;

async function main(settings: Settings): Promise<void> {
  const log = logAt(settings, (position) => sequencer.hearOfRow(position));
  const sequencer: Sequencer = new Sequencer(log, settings);
  let told = -1;
  const onProgress = (share: number): void => {
    if (isCalledOff(settings)) throw new StoreError('The opening was called off.', 'unreachable');
    if (share < told + PROGRESS_STEP || share >= 1) return;
    told = share;
    tell({ share });
  };
  await sequencer.serve(onProgress, (handle) => tell({ handle }));
}

function tell(news: OpeningMessage): void {
  parentPort?.postMessage({ atomStmOpening: news });
}

main(workerData).catch((error) => tell({ trouble: troubleOf(error) }));
