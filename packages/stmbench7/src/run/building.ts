import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { SharedHeap } from 'atom-stm';
import { BenchmarkError, Interrupted, messageOf } from '../errors.js';
import type { Commission } from './protocol.js';
import type { Settings } from './settings.js';
import type { Supervision } from './supervision.js';

const BUILDER_FILE = new URL('./builder.js', import.meta.url);

/** Builds a design in an empty heap, on a thread of its own. */
export async function buildDesign(
  heap: SharedHeap,
  settings: Settings,
  { progress, signal }: Supervision,
): Promise<void> {
  const workerData: Commission = { heap: heap.handle, settings };
  const builder = new Worker(BUILDER_FILE, { workerData });
  heap.watch(builder);
  builder.on('message', (share: number) => progress.show('Building', share));
  try {
    const [code] = await once(builder, 'exit', { signal });
    if (code !== 0) throw new Error(`it exited with code ${code}`);
  } catch (cause) {
    await builder.terminate();
    throw signal.aborted
      ? new Interrupted()
      : new BenchmarkError(`the builder crashed: ${messageOf(cause)}`, { cause });
  }
}
