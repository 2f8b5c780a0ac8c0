// What the other processes of a measurement do. Each job gets ready, and gives the function that does the work.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { subscribe } from 'atom-stm';
import { openHeap } from 'atom-stm/durable';
import { median } from '../../harness/repeats.js';
import { ACCOUNTS, BANKS } from './banks.js';
import { recordFor } from './orders.js';

const WARM_UP_MS = 3000;
export const MEASURE_MS = 2000;

const below = (limit) => Math.floor(Math.random() * limit);

/** Nanoseconds on a clock that all processes share. */
export const now = () => Number(process.hrtime.bigint());

/** Gives how many transfers have ended in `MEASURE_MS`. */
export async function transfer(location, kind, inFlight) {
  const bank = await BANKS[kind](location);
  const tellers = await Promise.all(Array.from({ length: inFlight }, bank.teller));
  return async () => {
    const start = performance.now() + WARM_UP_MS;
    let count = 0;
    async function serve(teller) {
      for (;;) {
        const from = below(ACCOUNTS);
        await teller(from, (from + 1 + below(ACCOUNTS - 1)) % ACCOUNTS, 1 + below(10));
        const elapsed = performance.now() - start;
        if (elapsed > MEASURE_MS) return;
        if (elapsed > 0) count++;
      }
    }
    await Promise.all(tellers.map(serve));
    await bank.close();
    return count;
  };
}

/** Gives the median age of the times that it finds in the box `sent`, until that holds null. */
export async function listen(location) {
  const heap = await openHeap(location);
  const delays = [];
  const ended = new Promise((resolve) => {
    const hear = (sent, before) => (sent === null ? resolve() : before !== undefined && delays.push(now() - sent));
    subscribe(() => heap.root('sent').get(), hear);
  });
  return () => ended.then(() => heap.close()).then(() => median(delays));
}

function loading(entries, load) {
  return async () => {
    const start = now();
    const orders = await load();
    assert.deepEqual([orders.size, orders.get('order-1234').total], [entries, recordFor(1234).total]);
    return { ns: now() - start, memory: 1024 * process.resourceUsage().maxRSS };
  };
}

export const open = (location, entries) => loading(entries, async () => (await openHeap(location)).root('orders'));
export const parse = (file, entries) => loading(entries, () => new Map(JSON.parse(readFileSync(file, 'utf8'))));
