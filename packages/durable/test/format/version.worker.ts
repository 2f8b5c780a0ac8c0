// A process with the version of 'Customer' that the environment names.
import { inspect } from 'node:util';
import { atomicAsync } from 'atom-stm';
import { serve } from '../support/processes.js';
import { loadVersion } from './versions.js';

const Customer = loadVersion(process.env.VERSION);

const jobs = {
  add: (heap, name, tier) => void heap.root(name, () => heap.new(Customer, tier)),
  get: (heap, name, field) => heap.root(name)[field],
  set: (heap, name, fields) => void Object.assign(heap.root(name), fields),
  json: (heap, name) => JSON.parse(JSON.stringify(heap.root(name))),
  print: (heap, name) => inspect(heap.root(name)),
  async count(heap, name, field, times, options) {
    const customer = heap.root(name);
    for (let done = 0; done < times; done++) await atomicAsync(() => void customer[field]++, options);
  },
};

const synced = ([name, job]) => [name, (heap, ...args) => heap.sync().then(() => job(heap, ...args))];
serve(Object.fromEntries(Object.entries(jobs).map(synced)));
