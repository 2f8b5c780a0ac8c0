// Lee's maze router (1961), as the Lee-TM benchmark uses it: a wave spreads from one pin until it meets the other, and a
// track is laid back along it. A cell counts the tracks through it, and takes two, as a board with two layers does.
import assert from 'node:assert/strict';
import { dice } from '../vacation/agency.js';

const SIDE = 400;
export const CELLS = SIDE * SIDE;
const LAYERS = 2;
/** How far apart the pins of a route may be, in each direction. */
const REACH = 40;
/** The wave keeps so near to the rectangle between the pins. */
const MARGIN = 20;

export function randomRoutes(count, seed) {
  const roll = dice(seed);
  const near = (at) => Math.min(SIDE - 1, Math.max(0, at + roll(2 * REACH + 1) - REACH));
  return Array.from({ length: count }, () => {
    const [x, y] = [roll(SIDE), roll(SIDE)];
    return [y * SIDE + x, near(y) * SIDE + near(x)];
  });
}

function boundsOf(one, other) {
  return [Math.max(0, Math.min(one, other) - MARGIN), Math.min(SIDE - 1, Math.max(one, other) + MARGIN)];
}

/** `board` has `get(cell)` and `set(cell, tracks)`. All else is this thread's own. */
export class Router {
  #queue = new Int32Array(CELLS);
  #cameFrom = new Int32Array(CELLS);
  #seenBy = new Int32Array(CELLS);
  #wave = 0;

  constructor(board) {
    this.board = board;
  }

  /** Returns the cells of the track, or none if there is no way. */
  lay([from, to]) {
    const track = [];
    if (this.#spread(from, to)) for (let cell = to; cell !== -1; cell = this.#cameFrom[cell]) track.push(cell);
    for (const cell of track) this.board.set(cell, this.board.get(cell) + 1);
    return track;
  }

  #spread(from, to) {
    const [queue, cameFrom, seenBy, wave] = [this.#queue, this.#cameFrom, this.#seenBy, ++this.#wave];
    const [left, right] = boundsOf(from % SIDE, to % SIDE);
    const [top, bottom] = boundsOf(Math.floor(from / SIDE), Math.floor(to / SIDE));
    let end = 0;
    const visit = (cell, before) => {
      if (seenBy[cell] === wave) return;
      seenBy[cell] = wave;
      cameFrom[cell] = before;
      if (this.board.get(cell) < LAYERS) queue[end++] = cell;
    };
    visit(from, -1);
    for (let next = 0; next < end; next++) {
      const cell = queue[next];
      if (cell === to) return true;
      const x = cell % SIDE;
      if (x > left) visit(cell - 1, cell);
      if (x < right) visit(cell + 1, cell);
      if (cell >= (top + 1) * SIDE) visit(cell - SIDE, cell);
      if (cell < bottom * SIDE) visit(cell + SIDE, cell);
    }
    return false;
  }
}

/** The board has just these tracks, and no cell more than it takes. */
export function audit(board, tracks) {
  const counts = new Int32Array(CELLS);
  for (const cell of tracks.flat()) counts[cell]++;
  assert.ok(counts.every((count, cell) => count <= LAYERS && count === board.get(cell)));
  assert.ok(tracks.filter((track) => track.length > 0).length > tracks.length / 2);
}
