import { parentPort, workerData } from 'node:worker_threads';
import { SharedHeap } from 'atom-stm';
import * as jobs from './trading.js';

const { handle, job, args } = workerData;
parentPort.postMessage(await new Map(Object.entries(jobs)).get(job)(SharedHeap.attach(handle), ...args));
