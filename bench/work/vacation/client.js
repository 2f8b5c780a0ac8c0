// A thread of Vacation. It is sent a number of transactions to run, or 'audit', and says when it is done.
import { parentPort, workerData } from 'node:worker_threads';
import { SharedHeap } from 'atom-stm';
import { Agency, createTables, dice } from './agency.js';
import { collected, objects, plain, records } from './styles.js';

const { styleName, handle, seed } = workerData;
const heap = handle && SharedHeap.attach(handle);
const style = { plain, records, objects, collected }[styleName](heap);
const agency = new Agency(style, heap ? heap.root('tables', () => createTables(style)) : createTables(style));
const roll = dice(seed);

parentPort.on('message', (order) => {
  if (order === 'audit') agency.audit();
  else agency.serve(order, roll);
  parentPort.postMessage('done');
});
