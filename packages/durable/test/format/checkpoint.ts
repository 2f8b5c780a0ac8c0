import { atomic, TxMap } from 'atom-stm';

/** Logs enough to make a checkpoint due, and leaves none of that for it to keep. Resolves once it is taken. */
export async function takeCheckpoint(heap) {
  const scratch = heap.root('scratch', () => new TxMap({ heap }));
  atomic(() => scratch.set(0, ' '.repeat(2 ** 21)).delete(0));
  await heap.collect();
}
