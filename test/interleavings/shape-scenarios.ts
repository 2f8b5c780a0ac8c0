// The table of shapes: threads meet the same new keys at once, and others of their own, until it is full.
import assert from 'node:assert/strict';
import { Table } from '../../packages/stm/src/codec/shape-table.js';
import { Header, Memory } from '../../packages/stm/src/heap/memory/layout.js';
import type { Client } from './harness/client.js';
import type { Scenario } from './scenarios.js';

type Records = Record<string, string>[];

const ROUNDS = 8;

/** A box for each thread, whose records have their keys for values. */
const boxesOf = ({ heap }: Client) => heap.root('records', () => [1, 2, 3].map(() => heap.box<Records>([])));

function checkRecords(client: Client): void {
  for (const record of boxesOf(client).flatMap((box) => box.get())) {
    assert.deepEqual(Object.keys(record), Object.values(record), 'A record has the keys of another.');
  }
}

function checkNoDuplicates({ heap }: Client): void {
  const buffer = heap.handle.atomStmHeap;
  const { index, entries } = new Memory(new Int32Array(buffer)[Header.BlockChunks], buffer).shapes;
  // Eight words tell this scenario's entries apart. A shorter one is followed by another's.
  const starts = [...index].filter((number) => number !== 0).map((number) => Table.Step * number);
  const found = starts.map((start) => entries.subarray(start, start + 8).join());
  assert.equal(new Set(found).size, found.length, 'A shape is in the table twice.');
}

export const SHAPE_SCENARIOS: Record<string, Scenario> = {
  'new-shapes': {
    setUp(access, client) {
      boxesOf(client);
      return [1, 2, 3].map((thread) => access.make(`round${thread}`, 0));
    },
    act(client, cells) {
      const { thread } = client;
      for (let round = 0; round < ROUNDS; round++) {
        const keys = [`${round} a`, `${round} b`, `${round} of ${thread}`].map((key) => key.padEnd(60, '.'));
        const records = keys.map((key) => ({ [key]: key, [`${key}!`]: `${key}!` }));
        client.atomic((access) => {
          access.write(cells[thread - 1], round);
          boxesOf(client)[thread - 1].set(records);
        });
        client.atomic(() => checkRecords(client), { readOnly: true });
      }
    },
    audit(_, client) {
      checkRecords(client);
      checkNoDuplicates(client);
    },
  },
};
