export { type DurableHeap, type DurableHeapOptions, openHeap } from './open.js';
