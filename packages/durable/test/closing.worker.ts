// Closes each heap that it is sent, at the same moment as the thread that sent it.
import { parentPort } from 'node:worker_threads';
import { SharedHeap } from 'atom-stm';
import { meet } from '../../stm/test/heap/support.js';

parentPort.on('message', async ({ handle, gate }) => {
  const heap = SharedHeap.attach(handle);
  await heap.sync();
  meet(gate, 2);
  heap.close();
});
