// A thread of the router. It is sent routes to lay and answers with their tracks, or is sent tracks to audit and erase.
import { parentPort, workerData } from 'node:worker_threads';
import { atomic, SharedHeap } from 'atom-stm';
import { audit, CELLS, Router } from './router.js';

function plainBoard() {
  const cells = new Array(CELLS).fill(0);
  const set = (cell, tracks) => {
    cells[cell] = tracks;
  };
  return { get: (cell) => cells[cell], set, transact: (body) => body() };
}

function sharedBoard(heap) {
  const cells = [...heap.root('cells', () => Array.from({ length: CELLS }, () => heap.box(0)))];
  return { get: (cell) => cells[cell].get(), set: (cell, tracks) => cells[cell].set(tracks), transact: atomic };
}

const board = workerData === undefined ? plainBoard() : sharedBoard(SharedHeap.attach(workerData));
const router = new Router(board);

function auditAndErase(tracks) {
  audit(board, tracks);
  for (const cell of tracks.flat()) board.set(cell, 0);
}

parentPort.on('message', ({ routes, tracks }) => {
  if (routes === undefined) parentPort.postMessage(board.transact(() => auditAndErase(tracks)));
  else parentPort.postMessage(routes.map((route) => board.transact(() => router.lay(route))));
});
