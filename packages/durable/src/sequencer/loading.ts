// The first load of a checkpoint that is too much for the JavaScript heap at once. Nobody reads the replica yet, so it may
// take many commits. A value can be stored only when all that it refers to has a cell: hence two passes.
import { BoxKind, type VBox } from '@atom-stm/stm/replication';
import { NO_ID } from '../format/codes.js';
import { type Operations, RecordReader } from '../format/reader.js';
import type { StoredRecord } from '../format/rows.js';
import { COMMIT_SHARE } from '../js-heap.js';
import type { Application } from './application.js';
import type { Replica } from './replica.js';

export function loadInPieces(replica: Replica, records: readonly StoredRecord[], commits: number): void {
  const jsHeap = replica.store.gaugeFor(COMMIT_SHARE);
  for (const passOn of [makingThings, fillingThings()]) {
    const reader = new RecordReader(records);
    const feed = (application: Application): void => {
      const operations = passOn(application);
      do reader.step(operations);
      while (!reader.isDone && !jsHeap.isExceeded);
    };
    while (!reader.isDone) {
      jsHeap.distrust();
      jsHeap.check();
      replica.stage({ feed, commits }).publish();
    }
  }
}

/** Makes each thing, with nothing in it. */
function makingThings(application: Application): Operations {
  return {
    ...IDLE,
    define: (id, kind, name) => application.define(id, kind, name, undefined),
    defineTable: (...definition) => application.defineTable(...definition),
  };
}

function fillingThings(): (application: Application) => Operations {
  let table = NO_ID;
  return (application) => ({
    ...IDLE,
    boxOf: (id, kind) => application.boxOf(id, kind),
    define: (id, _kind, _name, stored) => application.write(application.boxOf(id, BoxKind.Value), stored),
    defineTable: (id) => {
      table = id;
    },
    entry: (key, stored) => application.edit(table, 'set', key, stored),
  });
}

const IDLE: Operations = {
  boxOf: () => undefined as unknown as VBox,
  define() {},
  defineTable() {},
  entry() {},
  endTable() {},
  write: outOfPlace,
  edit: outOfPlace,
  free: outOfPlace,
  drop: outOfPlace,
};

function outOfPlace(): never {
  throw new RangeError('a checkpoint has an operation that defines nothing');
}
