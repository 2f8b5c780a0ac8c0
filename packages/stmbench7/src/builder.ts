// The thread that builds the design. When it ends, its decoded copy of the whole graph goes with it.
import { parentPort, workerData } from 'node:worker_threads';
import { SharedHeap } from 'atom-stm';
import { createDesign } from './model/design.js';
import { SIZES } from './model/sizes.js';
import type { Commission } from './run/protocol.js';

const { heap, settings }: Commission = workerData;
await createDesign(SharedHeap.attach(heap), SIZES[settings.size], settings.seed, (share) =>
  parentPort?.postMessage(share),
);
