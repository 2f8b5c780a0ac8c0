import { test } from 'node:test';
import { massacre } from './massacre.js';

test('watched workers may die at any moment', () => massacre({ deaths: 20, seed: 1000, watched: true }));

test('so may unwatched ones', () => massacre({ deaths: 20, seed: 2000, watched: false }));

test('so may unwatched ones on a system without /proc', () =>
  massacre({ deaths: 20, seed: 3000, watched: false, beacon: 'descriptor' }));
