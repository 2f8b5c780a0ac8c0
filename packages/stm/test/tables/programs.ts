// Seeded random programs on two tables that share their objects, beside the same on plain arrays.
import assert from 'node:assert/strict';
import { atomic, atomicAsync, beforeCommit, ConstraintError, memo } from 'atom-stm';
import { assign, drawing, FIELDS, hasDuplicates, listed, newOrder, newTable, recordOf } from './orders.js';

const KEYS = 14;
const TIMES = [undefined, null, true, -1, 0, 0.5, 2, 3n, new Date(0), new Date(9), '', 'a', 'a\0'];
const CODES = Array.from({ length: 30 }, (_, index) => (index < 2 ? [null, 5][index] : `c${index}`));
const UNDO = new Error('undo');

/** In a table's `rows`, a number stands for the object with that place in `objects`. */
class Model {
  objects = [];
  tables = [0, 1].map(() => ({ rows: new Map(), indexes: { byCustomer: false, byCode: true } }));

  copy() {
    return Object.assign(new Model(), structuredClone({ ...this }));
  }

  rowsOf(table) {
    const rows = [...this.tables[table].rows.values()].map((row) => this.objects[row] ?? row);
    return rows.sort((a, b) => a.id - b.id);
  }

  get breaches() {
    const unique = this.tables.flatMap(({ indexes }, table) =>
      Object.keys(indexes).filter((name) => indexes[name] && hasDuplicates(this.rowsOf(table), name)),
    );
    return this.objects.some(({ total }) => total < 0) ? [...unique, 'isNotNegative'] : unique;
  }
}

export class Program {
  model = new Model();
  readonly counts = { commits: 0, breaches: 0 };
  readonly draw;
  readonly tables;
  readonly objects;
  readonly assign = memo((object, field, value) => assign(this.objects[object], { [field]: value }));
  readonly putRecord = memo((table, record) => void this.tables[table].put({ ...record }));
  readonly page = memo((table, index, options) => this.tables[table].list(index, options).map(recordOf));

  constructor(heap, seed) {
    this.draw = drawing(seed);
    this.tables = [newTable(heap), newTable(heap)];
    this.objects = Array.from({ length: 20 }, (_, at) => newOrder(heap, at % KEYS, at % 3, 0, CODES[at]));
    this.model.objects = this.objects.map(recordOf);
  }

  async run(transactions) {
    for (let done = 0; done < transactions; done++) {
      const steps = Array.from({ length: 1 + this.draw(5) }, () => this.drawStep());
      await this.transact(this.draw(['bare', 'sync', 'sync', 'async', 'hook', 'undone']), steps);
      for (const table of [0, 1]) this.compare(table, this.model);
      assert.deepEqual(this.objects.map(recordOf), this.model.objects);
    }
    return this;
  }

  async transact(how, steps) {
    let draft = this.model.copy();
    const all = () => {
      for (const step of steps) step(draft);
    };
    const halfUndone = () => {
      const discarded = draft.copy();
      const attempt = () => {
        for (const step of steps) step(discarded);
        throw UNDO;
      };
      assert.throws(() => atomic(attempt), UNDO);
      steps[0](draft);
    };
    const ways = {
      bare: () => steps[0](draft),
      sync: () => atomic(all),
      hook: () => atomic(() => beforeCommit(all)),
      undone: () => atomic(halfUndone),
      async: () =>
        atomicAsync(async () => {
          draft = this.model.copy();
          for (const step of steps) await atomicAsync(async () => step(await draft));
        }),
    };
    try {
      await ways[how]();
    } catch (error) {
      if (!(error instanceof ConstraintError)) throw error;
      assert.ok(draft.breaches.includes(error.constraint), error);
      this.counts.breaches++;
      return;
    }
    assert.deepEqual(draft.breaches, []);
    this.model = draft;
    this.counts.commits++;
  }

  /** Each changes the model first, since the real one may throw. */
  drawStep() {
    const { draw, objects } = this;
    const [at, object, key] = [draw(2), draw(objects.length), draw(KEYS)];
    const table = this.tables[at];
    const record = { id: key, customer: draw(3), at: draw(TIMES), code: draw(CODES), total: draw(3) };
    const field = draw(['at', 'at', 'code', 'total']);
    const value = field === 'total' ? draw(6) - 1 : record[field];
    const [index, unique, isMemoized] = [draw(['byTotal', 'byPair']), draw(3) === 0, draw(2) === 0];
    const steps = {
      putObject(model) {
        model.tables[at].rows.set(objects[object].id, object);
        table.put(objects[object]);
      },
      putRecord: (model) => {
        model.tables[at].rows.set(key, record);
        if (isMemoized) this.putRecord(at, record);
        else table.put({ ...record });
      },
      assign: (model) => {
        model.objects[object][field] = value;
        if (isMemoized) this.assign(object, field, value);
        else objects[object][field] = value;
      },
      delete: (model) => assert.equal(model.tables[at].rows.delete(key), table.delete(key)),
      toggleIndex({ tables }) {
        const { indexes } = tables[at];
        if (index in indexes) {
          delete indexes[index];
          table.dropIndex(index);
        } else {
          indexes[index] = unique;
          table.addIndex(index, FIELDS[index], { unique });
        }
      },
      clear(model) {
        model.tables[at].rows.clear();
        table.clear();
      },
      compare: (model) => this.compare(at, model),
    };
    const usual = ['putObject', 'putObject', 'putRecord', 'assign', 'assign', 'assign', 'delete', 'compare', 'compare'];
    return steps[draw(60) === 0 ? 'clear' : draw(15) === 0 ? 'toggleIndex' : draw(usual)];
  }

  compare(at, model) {
    const { draw } = this;
    const [table, rows] = [this.tables[at], model.rowsOf(at)];
    assert.deepEqual([table.size, [...table].map(recordOf)], [rows.length, rows]);
    for (const index of Object.keys(model.tables[at].indexes)) {
      assert.deepEqual(this.page(at, index, undefined), listed(rows, index));
      const drawRow = () => ({ ...draw(rows.length > 0 ? rows : model.objects), id: draw(KEYS) });
      const drawValues = () => FIELDS[index].slice(0, 1 + draw(2)).map((field) => drawRow()[field]);
      const sometimes = (value) => (draw(3) === 0 ? value : undefined);
      const [prefix, from, to] = [0, 1, 2].map(() => sometimes(drawValues()));
      const options = { prefix, from, to, reverse: draw(2) === 0, limit: draw([undefined, 0, 1, 2, 5]) };
      const after = draw(2) === 0 ? drawRow() : undefined;
      const cursor = JSON.parse(JSON.stringify([table.cursor(index, after)]))[0];
      assert.deepEqual(this.page(at, index, { ...options, after: cursor }), listed(rows, index, { ...options, after }));
      const values = drawValues();
      assert.equal(table.find(index, values)?.id, listed(rows, index, { prefix: values })[0]?.id);
    }
  }
}
