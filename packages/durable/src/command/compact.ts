import { openWith } from '../open.js';
import type { Settings } from '../protocol.js';
import type { ShowProgress } from './terminal/progress.js';

/** The most that any process may have given the heap. Memory that is not touched costs nothing. */
const MAX_BYTES = 2 ** 32;

/** Resolves to the size of the checkpoint that is left. */
export async function compact(settings: Settings, show: ShowProgress): Promise<number> {
  const heap = await openWith(
    { ...settings, access: 'write', migrations: Infinity, maxBytes: MAX_BYTES },
    { onProgress: (share) => (share < 1 ? show('Reading', share) : show('Compacting')) },
  );
  try {
    await heap.compact();
    return heap.status().checkpointBytes;
  } finally {
    await heap.close();
  }
}
