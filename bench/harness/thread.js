// One of the threads that `timeThreads` starts.
import { parentPort, workerData } from 'node:worker_threads';
import { Phase } from './threads.js';

const BATCH = 200;

const { url, name, input, phase } = workerData;
const run = await (await import(url))[name](input);

function runDuring(current) {
  let operations = 0;
  for (; Atomics.load(phase, 0) === current; operations += BATCH) run(BATCH);
  return operations;
}

parentPort.postMessage('ready');
parentPort.postMessage({ warmUp: runDuring(Phase.WarmUp), measured: runDuring(Phase.Measure) });
