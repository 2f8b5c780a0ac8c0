// Attaching is all that a pool's worker has to do. When it ends, the other threads reclaim what it held.
import { SharedHeap } from 'atom-stm';
import { workerData } from 'piscina';
import { handle, type Task } from './routes.js';
// Each thread needs the classes of the objects that it reads.
import './shop.js';
import type { Shop } from './shop.js';

const shop = SharedHeap.attach(workerData).root<Shop>('shop');

export default (task: Task) => handle(shop, task);
