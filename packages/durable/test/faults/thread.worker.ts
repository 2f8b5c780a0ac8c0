// Writes until it is terminated, and tells each id just before it enters it.
import { parentPort, workerData } from 'node:worker_threads';
import { SharedHeap } from 'atom-stm';
import { enter, ledgerIn, WAYS } from './ledger.js';

const ledger = ledgerIn(SharedHeap.attach(workerData));

parentPort.once('message', async (name) => {
  for (let count = 0; ; count++) {
    parentPort.postMessage(count);
    await WAYS[count % 2 === 0 ? 'atomic' : 'atomicAsync'](() => enter(ledger, `${name}.${count}`));
  }
});
