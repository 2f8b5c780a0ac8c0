// Durable heaps, and the same transfers in SQL.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomic, atomicAsync, memo, SharedHeap, TxMap } from 'atom-stm';
import { openHeap } from 'atom-stm/durable';
import { time } from '../harness/timing.js';
import { ACCOUNTS, BALANCE, BANKS } from './durable/banks.js';
import { withDatabase } from './durable/databases.js';
import { MEASURE_MS, now } from './durable/jobs.js';
import { Order, recordFor } from './durable/orders.js';
import { prepare } from './durable/peer.js';

/** Gives the time between two transfers, of all processes together. */
export function transfers(database, kind, inFlight, processes) {
  return withDatabase[database](async (location) => {
    const bank = await BANKS[kind](location);
    await bank.fill();
    await bank.close();
    const peers = await Promise.all(
      Array.from({ length: processes }, () => prepare('transfer', location, kind, inFlight)),
    );
    const counts = await Promise.all(peers.map((run) => run()));
    const audit = await BANKS[kind](location);
    assert.equal(await audit.total(), ACCOUNTS * BALANCE);
    await audit.close();
    return { ns: (MEASURE_MS * 1e6) / counts.reduce((sum, count) => sum + count) };
  });
}

/** Gives the median time from the start of a commit to a listener's call in another process, which is otherwise idle. */
export function delay(database) {
  return withDatabase[database](async (location) => {
    const heap = await openHeap(location);
    const sent = heap.root('sent', () => heap.box(0));
    const listening = (await prepare('listen', location))();
    for (let count = 0; count < 100; count++) {
      await sleep(10 + 10 * Math.random());
      sent.set(now());
    }
    sent.set(null);
    await heap.close();
    return { ns: await listening };
  });
}

/** `work` is a `read` of each of 1,000 boxes in one transaction, or a `hit` on a call that has read them. */
export function reading(place, work) {
  return withDatabase.sqlite(async (location) => {
    const heap = place === 'durable' ? await openHeap(location) : SharedHeap.create();
    const boxes = [...heap.root('boxes', () => Array.from({ length: 1000 }, () => heap.box(1)))];
    const sum = () => boxes.reduce((total, box) => total + box.get(), 0);
    const pass = work === 'hit' ? memo(sum) : () => atomic(sum);
    const { ns } = await time((count) => {
      for (let done = 0; done < count; done++) if (pass() !== boxes.length) assert.fail('The sum is wrong.');
    });
    await heap.close();
    return { ns: work === 'hit' ? ns : ns / boxes.length };
  });
}

/** Fills a map with `records` or `objects`. Gives the size on disk, and what it takes a new process to open it. */
export function opening(database, entries, kind) {
  return withDatabase[database](async (location, bytesOnDisk) => {
    const heap = await openHeap(location, { timeout: 120_000 });
    const orders = heap.root('orders', () => new TxMap({ heap }));
    const make = kind === 'objects' ? (id) => heap.new(Order, id) : recordFor;
    for (let first = 0; first < entries; first += 5000) {
      await atomicAsync(() => {
        for (let id = first; id < first + 5000; id++) orders.set(`order-${id}`, make(id));
      });
    }
    const { liveBytes } = heap.stats();
    await heap.close();
    const disk = await bytesOnDisk();
    return { ...(await (await prepare('open', location, entries))()), disk, liveBytes };
  });
}

/** The same for a file of JSON. */
export function parsing(entries) {
  return withDatabase.sqlite(async (file) => {
    writeFileSync(file, JSON.stringify(Array.from({ length: entries }, (_, id) => [`order-${id}`, recordFor(id)])));
    return (await prepare('parse', file, entries))();
  });
}
