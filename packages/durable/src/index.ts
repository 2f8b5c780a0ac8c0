export { type DurableHeap, type DurableHeapOptions, openHeap } from './open.js';
export type { HeapStatus } from './status.js';
