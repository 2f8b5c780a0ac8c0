import { parentPort, workerData } from 'node:worker_threads';
import { atomic, type Box, type HeapHandle, SharedHeap, type TxMap, type TxQueue, type TxSortedMap } from 'atom-stm';

export interface Job {
  readonly handle: HeapHandle;
  readonly role: keyof typeof ROLES;
  readonly from: number;
  readonly count: number;
}

const { handle, role, from, count } = workerData as Job;
const heap = SharedHeap.attach(handle);

const ROLES = {
  produce(): void {
    const queue = heap.root<TxQueue<number>>('queue');
    for (let item = from; item < from + count; item++) queue.put(item);
  },

  consume(): number[] {
    const queue = heap.root<TxQueue<number>>('queue');
    return Array.from({ length: count }, () => queue.take());
  },

  /** Moves tokens between the maps, so that both keep splitting and merging. */
  shuffle(): void {
    const [hashed, sorted] = heap.root<[TxMap<number, number>, TxSortedMap<number, number>]>('maps');
    for (let step = 0; step < count; step++) {
      const token = (from + step) % 500;
      atomic(() => {
        const [source, target] = hashed.has(token) ? [hashed, sorted] : [sorted, hashed];
        target.set(token, (source.get(token) as number) + 1);
        source.delete(token);
      });
    }
  },

  lookUp(): unknown[] {
    const { keys, map } = heap.root<{ keys: Box<number>[]; map: TxMap<unknown, number> }>('keyed');
    return keys.map((key) => map.get(key));
  },
};

parentPort?.postMessage(ROLES[role]());
