// Freeing what a marking has not reached. No thread can reach it any more, so these commits have nothing to validate.
import { SharedBox } from '../../box.js';
import type { CommitRequest } from '../../core/store.js';
import { FREED } from '../../core/stored.js';
import { BoxKind } from '../../core/vbox.js';
import { WriteSet } from '../../core/write-set.js';
import { HeapFullError } from '../../errors.js';
import { Body, CELL_WORDS, Header } from '../memory/layout.js';
import { lowestBit } from './holdings.js';
import { type Marking, Pause, STEP, type Steps } from './marking.js';
import type { Parts } from './parts.js';

const MOST_AT_ONCE = 512;
/** The record of a commit that frees so few fits in the reserve that a full heap keeps. */
const FEWEST_AT_ONCE = 8;

/** Frees the unmarked cells that were last written by `version`. Returns how many words they took. */
export function* freeUnmarked(heap: Parts, marking: Marking, version: number): Steps<number> {
  const { memory } = heap;
  let most = Math.max(FEWEST_AT_ONCE, Math.min(MOST_AT_ONCE, memory.words.length >> 10));
  let total = 0;
  for (let next = 0; next < marking.cellsEnd; ) {
    const [cells, end] = unmarkedFrom(heap, marking, next, most);
    try {
      const words = free(heap, cells, version);
      if (words !== null) [total, next] = [total + words, end];
    } catch (error) {
      if (!(error instanceof HeapFullError)) throw error;
      if (most === FEWEST_AT_ONCE) yield Pause.Waiting;
      most = FEWEST_AT_ONCE;
    }
    yield Pause.Brief;
  }
  return total;
}

/** Up to `most` unmarked cells that seem to be in use, and the cell at which to go on. */
function unmarkedFrom({ memory }: Parts, marking: Marking, from: number, most: number): [number[], number] {
  const cells: number[] = [];
  const end = Math.min(marking.cellsEnd, (from + 8 * STEP) & ~31);
  for (let word = from >> 5; 32 * word < end; word++) {
    for (let bits = marking.unmarkedIn(word); bits !== 0; bits &= bits - 1) {
      const cell = 32 * word + lowestBit(bits);
      if (cell >= from && memory.heads[cell] > 0 && cells.push(cell) === most) return [cells, cell + 1];
    }
  }
  return [cells, end];
}

/** Returns the words freed, or null if another collection has freed one of the cells first. */
function free({ store, memory, committer }: Parts, cells: readonly number[], version: number): number | null {
  const snapshot = store.pin();
  try {
    const writes = new WriteSet(null);
    let words = 0;
    for (const cell of cells) {
      const head = Atomics.load(memory.heads, cell);
      if (head <= 0 || memory.versionOf(head) > version) continue;
      // It may be a page, whose patches must be accounted for.
      const box = new SharedBox(store, Atomics.load(memory.serials, cell), BoxKind.SelfValidated, undefined);
      box.cell = cell;
      writes.put(box, -1, FREED);
      words += memory.words[head + Body.Weight] + CELL_WORDS;
    }
    if (words === 0) return 0;
    const request: CommitRequest = {
      snapshot,
      writes,
      size: writes.count,
      hasCommutes: false,
      isAsync: false,
      deadline: null,
    };
    if (committer.commit(request, () => null) !== null) return null;
    Atomics.add(memory.headerCounters, Header.CollectorCommits >> 1, 1n);
    Atomics.add(memory.headerCounters, Header.CollectedWords >> 1, BigInt(words));
    return words;
  } finally {
    store.unpin(snapshot);
  }
}
