// One loop over an array of objects, reading a number from each. Each pass is one read-only transaction.
import assert from 'node:assert/strict';
import { atomic, Boxed, decorate, Shared, SharedHeap } from 'atom-stm';
import { time } from '../harness/timing.js';
import { boxesOf, smallNumbers, sum } from './boxes.js';

const VALUES = smallNumbers(10_000);
const READ_ONLY = { readOnly: true };

class Item {
  constructor(value) {
    this.value = value;
  }
}

function sumFields(items) {
  let total = 0;
  for (let index = 0; index < items.length; index++) total += items[index].value;
  return total;
}

function sumBoxes(boxes) {
  let total = 0;
  for (let index = 0; index < boxes.length; index++) total += boxes[index].get();
  return total;
}

async function timeReads(pass) {
  const expected = sum(VALUES);
  const { ns, operations } = await time((count) => {
    for (let done = 0; done < count; done++) assert.equal(pass(), expected);
  });
  return { ns: ns / VALUES.length, operations: operations * VALUES.length };
}

export function plainField() {
  const items = VALUES.map((value) => new Item(value));
  return timeReads(() => sumFields(items));
}

export function boxGet(place) {
  // A root's array is frozen, and V8 indexes those more slowly than the plain array that the field gets.
  const boxes = [...boxesOf(place, VALUES)];
  return timeReads(() => atomic(() => sumBoxes(boxes), READ_ONLY));
}

export function boxedField(place) {
  const heap = place === 'shared' ? SharedHeap.create() : null;
  decorate(Item, { value: Boxed }, heap ? Shared('Item') : undefined);
  const items = atomic(() => VALUES.map((value) => (heap ? heap.new(Item, value) : new Item(value))));
  return timeReads(() => atomic(() => sumFields(items), READ_ONLY));
}
