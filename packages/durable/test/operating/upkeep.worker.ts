// Has the heap until it is ended.
import { parentPort, workerData } from 'node:worker_threads';
import { SharedHeap } from 'atom-stm';

const heap = SharedHeap.attach(workerData);
parentPort.on('message', () => heap.close());
parentPort.postMessage('attached');
