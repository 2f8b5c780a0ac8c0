// The jobs of a process that has one version of the class 'Customer'.
import { inspect } from 'node:util';
import { TxMap, toJS } from 'atom-stm';
import { serve } from '../support/processes.js';
import { takeCheckpoint } from './checkpoint.js';

export function deploy(Customer, jobs = {}) {
  const customersIn = (heap) => heap.root('customers', () => new TxMap({ heap }));
  const all = {
    add: (heap, name) => void customersIn(heap).set(name, heap.new(Customer, heap, name)),
    get: (heap, name, path) => path.split('.').reduce((object, field) => object?.[field], customersIn(heap).get(name)),
    set: (heap, name, fields) => void Object.assign(customersIn(heap).get(name), fields),
    json: (heap, name) => JSON.parse(JSON.stringify(customersIn(heap).get(name))),
    copy: (heap, name) => toJS(customersIn(heap).get(name)),
    print: (heap, name) => inspect(customersIn(heap).get(name)),
    checkpoint: takeCheckpoint,
  };
  for (const [name, job] of Object.entries(jobs)) all[name] = (heap, who) => job(customersIn(heap).get(who), heap);
  const synced = ([name, job]) => [name, (heap, ...args) => heap.sync().then(() => job(heap, ...args))];
  serve(Object.fromEntries(Object.entries(all).map(synced)));
}
