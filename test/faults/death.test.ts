import { test } from 'node:test';
import { sized } from '../soak/size.js';
import { massacre } from './massacre.js';

const deaths = sized(4, 20);

test('watched workers may die at any moment', () => massacre({ deaths: 2 * deaths, seed: 1000, watched: true }));

test('so may unwatched ones', () => massacre({ deaths, seed: 2000, watched: false }));

test('so may unwatched ones on a system without /proc', () =>
  massacre({ deaths, seed: 3000, watched: false, beacon: 'descriptor' }));
