import { setImmediate as nextTurn } from 'node:timers/promises';
import { atomicAsync, TxMap, toJS } from 'atom-stm';
import { Item } from '../shop.js';
import { serve } from '../support/processes.js';

const mapIn = (heap) => heap.root('map', () => new TxMap({ heap }));
const MiB = 2 ** 20;
const text = 'a'.repeat(MiB / 2);

/** None of these takes much memory until it is copied. */
const TOO_MUCH = {
  text: (heap) => heap.box('a'.repeat(400 * MiB)),
  texts: (heap) => heap.box(Array(800).fill(text)),
  bytes: (heap) => heap.box({ file: new Uint8Array(400 * MiB) }),
  entries: (heap) => Array.from({ length: 800 }, (_, key) => mapIn(heap).set(key, text)),
  commute: (heap) => heap.root('box').commute(() => Array(800).fill(text)),
};

const THINGS = {
  objects: (heap, id) => heap.new(Item, `item ${id}`, id),
  boxes: (heap, id) => heap.box(id, { name: `box ${id}` }),
  numbers: (_, id) => id,
  records: (_, id) => ({ id }),
};

async function sumOfKeys(map) {
  let sum = 0;
  for (let first = 0; first < map.size; first += 1000) {
    for (let key = first; key < first + 1000; key++) sum += map.has(key) ? key : 0;
    await nextTurn();
  }
  return sum;
}

serve({
  async firstCharacters(heap) {
    await heap.sync();
    return Array.from(mapIn(heap).values(), (value) => value[0]);
  },
  remove: (heap, key) => mapIn(heap).delete(key),
  async writeTooMuch(heap, kind) {
    heap.root('box', () => heap.box(null));
    const before = process.resourceUsage().maxRSS;
    const error = await atomicAsync(() => void TOO_MUCH[kind](heap)).catch((error) => error);
    return { name: error?.name, grownBytes: 1024 * (process.resourceUsage().maxRSS - before) };
  },
  async addBitByBit(heap, kind, thousands) {
    const map = mapIn(heap);
    while (map.size < 1000 * thousands)
      await atomicAsync(() => Array.from({ length: 1000 }, () => map.set(map.size, THINGS[kind](heap, map.size))));
  },
  addAtOnce(heap, kind) {
    const map = mapIn(heap);
    return atomicAsync(() => {
      for (let id = 0; ; id++) map.set(id, THINGS[kind](heap, id));
    });
  },
  /** Each commit frees more bytes than it takes. */
  async tradeBytesForBoxes(heap) {
    const map = mapIn(heap);
    for (let key = 0; key < 100; key++) map.set(key, new Uint8Array(300_000));
    for (const key of map.keys())
      await atomicAsync(() =>
        map.set(
          key,
          Array.from({ length: 3000 }, () => heap.box(0)),
        ),
      );
  },
  addTexts(heap, count) {
    for (let key = 0; key < count; key++) mapIn(heap).set(key, `${key}`.padEnd(MiB / 2));
  },
  readTexts: (heap) => Array.from(mapIn(heap).keys(), (key) => Number(mapIn(heap).get(key))),
  keepTexts: (heap) => [...mapIn(heap).values()].length,
  async summarize(heap) {
    const map = mapIn(heap);
    const samples = [0, map.size >> 1, map.size - 1].map((key) => map.get(key));
    return {
      size: map.size,
      samples: toJS(samples),
      names: samples.map(({ name }) => name),
      sum: await sumOfKeys(map),
    };
  },
  async checkpoint(heap) {
    for (let round = 0; round < 8; round++) await atomicAsync(() => mapIn(heap).set(-1, text).delete(-1));
    await heap.collect();
  },
});
