// The list of commit records: finishing the one that is published, and reading recent ones.

import { KEPT_WORDS } from '../../codec/encoder.js';
import { lowestBit } from '../collector/holdings.js';
import { noteFreeCell } from '../memory/allocator.js';
import { gather, isChain, markBorn } from '../memory/blocks.js';
import { Body, Header, type Memory, Rec, Slot } from '../memory/layout.js';
import { setFreedAt } from '../reads/cells.js';
import { filterHas } from '../waiting/filter.js';
import { isPatch, markAllDead } from './patches.js';

/** Finishes the commit that is published, if there is one. Returns the last record. The caller holds a pin. */
export function catchUp(memory: Memory, patience = 0): number {
  const last = memory.last();
  const next = Atomics.load(memory.words, last + Rec.Next);
  if (next === 0) return last;
  for (let looks = 0; looks < patience; looks++) if (memory.last() !== last) return next;
  writeBack(memory, next);
  return next;
}

/**
 * Makes a published commit visible. Any number of threads may do this at once, and any may stall or die in it.
 * Each holds a pin from before the commit, so nothing that it names here is reused until it has returned.
 */
export function writeBack(memory: Memory, record: number): void {
  install(memory, record);
  advanceClock(memory, record);
}

/** The first step of `writeBack`: all but showing the commit to new snapshots. */
export function install(memory: Memory, record: number): void {
  const { words, heads, stamps } = memory;
  const version = memory.versionOf(record);
  const pairs = pairsOf(memory, record);
  const start = (pairs === words ? record : 0) + Rec.Pairs;
  const end = start + 2 * words[record + Rec.Count];

  for (let at = start; at < end; at += 2) {
    const cell = pairs[at];
    const body = pairs[at + 1];
    let replaced: number;
    if (body !== 0) {
      replaced = words[body + Body.Previous];
      markBorn(memory, body, version);
      // A plain store from a late helper would undo the commits that have followed.
      Atomics.compareExchange(heads, cell, replaced, body);
    } else {
      replaced = Math.abs(Atomics.load(heads, cell));
      setFreedAt(memory, cell, version);
      Atomics.compareExchange(heads, cell, replaced, -replaced);
      noteFreeCell(memory, cell, version);
    }
    if (body === 0 || !isPatch(memory, body)) markAllDead(memory, replaced, version);
    // After the head, so that no view pairs the final stamp with the old body. A second bump costs only a slow read.
    Atomics.add(stamps, cell, 2);
  }

  // Before the commit shows, so that a thread which dies here leaves the ringing to whoever finishes it.
  if (Atomics.load(memory.header, Header.SleeperWords) !== 0) ringSleepers(memory, pairs, start, end);
  if (Atomics.load(memory.header, Header.ObservingThreads) !== 0 && isObserved(memory, pairs, start, end))
    ringObservers(memory);
}

/** The last step of `writeBack`. Returns whether this thread took it first. If so, no later commit was published before. */
export function advanceClock({ header, words }: Memory, record: number): boolean {
  const previous = words[record + Rec.Previous];
  return Atomics.compareExchange(header, Header.Last, previous, record) === previous;
}

function ringSleepers(memory: Memory, pairs: Int32Array, start: number, end: number): void {
  const isConcerned = (slot: number): boolean => {
    for (let at = start; at < end; at += 2) if (filterHas(memory.slots, slot + Slot.Filter, pairs[at])) return true;
    return false;
  };
  for (const slot of sleepersWhere(memory, isConcerned)) ring(memory.slots, slot);
}

function isObserved({ observers }: Memory, pairs: Int32Array, start: number, end: number): boolean {
  for (let at = start; at < end; at += 2) if (Atomics.load(observers, pairs[at]) !== 0) return true;
  return false;
}

export function ringObservers({ header }: Memory): void {
  Atomics.add(header, Header.ObserversBell, 1);
  Atomics.notify(header, Header.ObserversBell);
}

/** The slots whose bells are armed, and that pass `test`. */
export function sleepersWhere({ header }: Memory, test: (slot: number) => boolean): number[] {
  const found: number[] = [];
  for (let word = Atomics.load(header, Header.SleeperWords) - 1; word >= 0; word--) {
    for (let bits = Atomics.load(header, Header.Sleepers + word); bits !== 0; bits &= bits - 1) {
      const slot = (32 * word + lowestBit(bits)) * Slot.Words;
      if (test(slot)) found.push(slot);
    }
  }
  return found;
}

export function ring(slots: Int32Array, slot: number): void {
  Atomics.add(slots, slot + Slot.Bell, 1);
  Atomics.notify(slots, slot + Slot.Bell);
}

/**
 * Calls `visit` with each cell written by the versions after `after` and up to `upTo`, newest first.
 * Returns false if the log no longer goes back that far. `pinned` is the caller's oldest snapshot.
 */
export function visitWrites(
  memory: Memory,
  after: number,
  upTo: number,
  pinned: number,
  visit: (cell: number) => void,
): boolean {
  const { words, doubles } = memory;
  let record = memory.last();
  for (let version = memory.versionOf(record); version > after; version--) {
    if (version <= upTo) {
      const pairs = pairsOf(memory, record);
      const start = (pairs === words ? record : 0) + Rec.Pairs;
      for (let at = start + 2 * words[record + Rec.Count] - 2; at >= start; at -= 2) visit(pairs[at]);
    }
    if (version - 1 > after && doubles[(record + Rec.PreviousDies) >> 1] <= pinned) return false;
    record = words[record + Rec.Previous];
  }
  return true;
}

let spare: Int32Array | undefined;

/**
 * Where to read the record's (cell, body) pairs: the heap's words if it is one block, or else a copy that has it at address
 * 0. The copy is good until the next call.
 */
function pairsOf(memory: Memory, record: number): Int32Array {
  if (!isChain(memory, record)) return memory.words;
  const copy = gather(memory, record, spare);
  if (copy.length <= KEPT_WORDS) spare = copy;
  return copy;
}
