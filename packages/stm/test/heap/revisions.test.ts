// A value that is read, changed and written back shares its unchanged parts with the value before.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, SharedHeap, TxMap, TxSortedMap, UnshareableError } from 'atom-stm';
import fc from 'fast-check';
import { freshRuntime } from './support.js';

const heap = SharedHeap.create();
const otherHeap = freshRuntime().SharedHeap.attach(heap.handle);
let places = 0;

/** One box, as this thread and another see it. */
function sharedBox(value) {
  const name = `box ${places++}`;
  return [heap.root(name, () => heap.box(value)), otherHeap.root(name)];
}

function sharedEntry(Kind, value) {
  const name = `map ${places++}`;
  const maps = [heap.root(name, () => new Kind([['key', value]], { heap })), otherHeap.root(name)];
  return maps.map((map) => ({ get: () => map.get('key'), set: (next) => map.set('key', next) }));
}

function objectsIn(value, found = []) {
  if (typeof value !== 'object' || value === null) return found;
  found.push(value);
  for (const part of Object.values(value)) objectsIn(part, found);
  return found;
}

const PLACES = {
  'a box': sharedBox,
  'a TxMap': (value) => sharedEntry(TxMap, value),
  'a TxSortedMap': (value) => sharedEntry(TxSortedMap, value),
};

for (const [place, make] of Object.entries(PLACES)) {
  describe(`a revised value in ${place}`, () => {
    it('keeps the parts before and after a change, and copies what is new', () => {
      const [here, there] = make({ owner: { name: 'a' }, lines: [{ id: 1 }, { id: 2 }, { id: 3 }] });
      const before = here.get();
      const line = { id: 9 };
      here.set({ ...before, lines: before.lines.toSpliced(1, 0, line) });
      line.id = 10;

      const { owner, lines } = here.get();
      assert.equal(owner, before.owner);
      assert.deepEqual(
        lines.map((each) => before.lines.indexOf(each)),
        [0, -1, 1, 2],
      );
      assert.deepEqual(there.get().lines, [{ id: 1 }, { id: 9 }, { id: 2 }, { id: 3 }]);
    });

    it('is not decoded again where it is unchanged', () => {
      const [here, there] = make({ owner: { name: 'a' }, lines: [{ id: 1 }] });
      const before = there.get();
      here.set({ owner: { name: 'a' }, lines: [{ id: 1 }, { id: 2 }] });
      assert.equal(there.get().lines[0], before.lines[0]);
      assert.equal(there.get().owner, before.owner);
      assert.deepEqual([before.lines.length, there.get().lines.length], [1, 2]);
    });

    it('tells apart what only looks unchanged', () => {
      const bare = (fields) => Object.assign(Object.create(null), fields);
      const revisions = [
        { part: { a: 0, b: 1 } },
        { part: { a: -0, b: 1 } },
        { part: { b: 1, a: -0 } },
        { part: bare({ b: 1, a: -0 }) },
        { part: JSON.parse('{"__proto__": {"x": 1}, "y": 1}') },
        { part: JSON.parse('{"__proto__": {"x": 1}, "y": 2}') },
        { part: [undefined] },
        { part: new Array(1) },
      ];
      const [here, there] = make(null);
      for (const revision of revisions) {
        here.set(revision);
        for (const seen of [here.get(), there.get()]) {
          assert.deepEqual(seen, revision);
          assert.deepEqual(Object.keys(seen.part), Object.keys(revision.part));
        }
      }
    });

    it('still gives each reader a copy of what cannot be frozen', () => {
      const [here, there] = make({ since: { day: new Date(5) }, count: 0 });
      there.get();
      const before = here.get();
      here.set({ ...before, count: 1 });
      before.since.day.setTime(6);
      for (const view of [here, there]) {
        view.get().since.day.setTime(7);
        assert.equal(view.get().since.day.getTime(), 5);
      }
    });

    it('names the path of a new part that cannot be shared, and stays as it was', () => {
      const [here] = make({ lines: [{ id: 1 }, { id: 2 }] });
      const { lines } = here.get();
      assert.throws(
        () => here.set({ lines: lines.toSpliced(1, 0, { run() {} }) }),
        (error) => error instanceof UnshareableError && error.message.includes('.lines[1].run'),
      );
      assert.deepEqual(here.get(), { lines });
    });

    it('is a frozen tree of what was written, however the old parts are moved and repeated', () => {
      const picks = fc.array(fc.integer({ min: -2, max: 5 }), { maxLength: 6 });
      const [here, there] = make([]);
      const property = fc.property(fc.array(fc.tuple(fc.boolean(), picks), { maxLength: 8 }), (revisions) => {
        for (const [isHere, indexes] of revisions) {
          const view = isHere ? here : there;
          const revise = () => {
            const old = view.get();
            const next = indexes.map((index) => old[index] ?? { tags: [index] });
            view.set(next);
            return next;
          };
          const written = isHere ? atomic(revise) : revise();
          for (const seen of [here.get(), there.get()]) {
            assert.deepEqual(seen, written);
            const objects = objectsIn(seen);
            assert.ok(objects.every(Object.isFrozen));
            assert.equal(new Set(objects).size, objects.length);
          }
        }
      });
      fc.assert(property, { seed: 13, numRuns: 60 });
    });
  });
}
