// DEATHS sets how many workers die, and SEED what they do.
import { test } from 'node:test';
import { massacre } from './massacre.js';

const deaths = Number(process.env.DEATHS ?? 1000);
const seed = Number(process.env.SEED ?? 10_000);

for (const [share, setting] of [
  [0.4, { watched: true }],
  [0.4, { watched: false }],
  [0.2, { watched: false, beacon: 'descriptor' }],
]) {
  const count = Math.ceil(share * deaths);
  test(`${count} deaths with ${JSON.stringify(setting)}`, () => massacre({ ...setting, deaths: count, seed }));
}
