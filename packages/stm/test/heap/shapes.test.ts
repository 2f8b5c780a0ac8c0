// Records of a shape that comes often are made by code of their own.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { SharedHeap } from 'atom-stm';

/** Stores `values`, and gives the writer's copy and the one that is decoded after it has attached again. */
function roundTrip(values) {
  const heap = SharedHeap.create({ maxBytes: 2 ** 26 });
  const copy = heap.root('values', () => values);
  heap.close();
  return [copy, SharedHeap.attach(heap.handle).root('values')];
}

function assertKept(values) {
  for (const copy of roundTrip(values)) {
    assert.deepEqual(copy, values);
    assert.deepEqual(copy.map(Object.keys), values.map(Object.keys));
    assert.ok(copy.every(Object.isFrozen));
  }
}

const many = (make, length = 200) => Array.from({ length }, (_, index) => make(index));

test('keys stay data, whatever they would mean in code', () => {
  const keys = [
    '__proto__',
    'constructor',
    '"',
    "'",
    '\\',
    '\n',
    '\u2028',
    '\ud800',
    '`$',
    '}; throw 1; ({',
    '',
    '2',
    '1',
  ];
  assertKept(many((index) => Object.fromEntries(keys.map((key) => [key, { index }]))));
});

test('records with and without a prototype share a shape', () => {
  assertKept(many((index) => Object.assign(index % 3 === 0 ? Object.create(null) : {}, { a: index, b: index / 2 })));
});

test('dictionaries of any size, and more shapes than are remembered, are kept', () => {
  assertKept(many((index) => Object.fromEntries(many((key) => [`key ${key}`, index], 40))));
  assertKept(many((index) => ({ same: 1, [`key ${index}`]: { same: index } }), 10_000));
});

test('shapes do without code where that is forbidden', () => {
  const program = `
    const box = require('atom-stm').SharedHeap.create().box(Array.from({ length: 200 }, (_, a) => ({ a })));
    console.log(JSON.stringify(box.get()[199]));`;
  const output = execFileSync(process.execPath, ['--disallow-code-generation-from-strings', '--eval', program]);
  assert.equal(String(output), '{"a":199}\n');
});
