// Buys the item that it is told to until none is left. It imports nothing of atom-stm/durable.
import { once } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { atomicAsync, SharedHeap } from 'atom-stm';
import { shopIn } from './shop.js';

const shop = shopIn(SharedHeap.attach(workerData));
parentPort.postMessage('attached');
const [name] = await once(parentPort, 'message');

const orders = [];
do orders.push(shop.buy(name), await atomicAsync(async () => shop.buy(name)));
while (orders.at(-1) !== 0);
parentPort.postMessage(orders.filter((order) => order !== 0));
