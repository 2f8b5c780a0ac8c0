// Random transactions, and a check of what they saw against a serial run in the order of the log.
import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';

export const BOXES = 4;
const KEYS = 8;

/** Each works on the heap and on the model alike. No two writes have the same value. */
const READS = {
  read: ({ boxes }, key) => boxes[key % BOXES].get(),
  readCounter: ({ counter }) => counter.get(),
  get: ({ map }, key) => map.get(key),
  has: ({ map }, key) => map.has(key),
  size: ({ map }) => map.size,
  scan: ({ map }) => [...map],
};
const WRITES = {
  write: ({ boxes }, key, value) => void boxes[key % BOXES].set(value),
  // The result depends on the order.
  commute: ({ counter }, key) => void counter.commute((count) => (31 * count + key + 1) % 1_000_003),
  reset: ({ counter }, key) => void counter.set(key),
  set: ({ map }, key, value) => void map.set(key, value),
  delete: ({ map }, key) => map.delete(key),
  // In a convoy, this may be all that is left of a writer.
  deleteFirst: ({ map }) => map.size > 4 && map.delete([...map.keys()][0]),
};
const OPERATIONS = { ...READS, ...WRITES };

export function randomSteps(isReadOnly) {
  const names = Object.keys(isReadOnly ? READS : OPERATIONS);
  return Array.from({ length: randomInt(1, 5) }, () => [
    names[randomInt(names.length)],
    randomInt(KEYS),
    Math.random(),
  ]);
}

export function perform(state, steps) {
  return steps.map(([name, key, value]) => OPERATIONS[name](state, key, value));
}

function modelOf({ boxes, counter, map }) {
  const box = (value) => ({
    get: () => value,
    set: (next) => (value = next),
    commute: (change) => (value = change(value)),
  });
  return { boxes: boxes.map(box), counter: box(counter), map: new Map(map) };
}

export function contentsOf({ boxes, counter, map }) {
  return { boxes: boxes.map((box) => box.get()), counter: counter.get(), map: [...map] };
}

/**
 * Throws unless the events lead from `first` to `last`, each of which is `{ place, contents }`. An event has a `process`,
 * `steps` and their `results`, its `place` in the log and whether it `wrote`, the times of its `start` and `end`, and
 * the time when it called `sync()` before, if it did.
 */
export function checkHistory(first, events, last) {
  let { place, contents } = first;
  for (const event of events.toSorted((one, other) => one.place - other.place || other.wrote - one.wrote)) {
    if (event.wrote) place++;
    assert.equal(event.place, place, 'Not serializable: the places in the log have a gap or a double.');
    const model = modelOf(contents);
    assert.deepEqual(event.results, perform(model, event.steps), `Not serializable: ${JSON.stringify(event)}`);
    if (event.wrote) contents = contentsOf(model);
    else assert.deepEqual(contentsOf(model), contents, 'Not serializable: a write has no place in the log.');
  }
  assert.deepEqual(last, { place, contents }, 'Not serializable: the end differs.');
  for (const event of events) {
    const missed = events.find((other) => mustSee(event, other) && other.place > event.place - event.wrote);
    if (missed !== undefined) assert.fail(`Out of real-time order: ${JSON.stringify({ event, missed })}`);
  }
}

/** A writer follows all that has ended. A reader follows its own process, and all that ended before its `sync()`. */
function mustSee({ wrote, process, start, syncedAt }, other) {
  return other.end < (wrote || process === other.process ? start : syncedAt);
}
