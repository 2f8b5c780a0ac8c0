// A second reader of the format, written from docs/format.md. It shares no code with the library.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';

class Input {
  constructor(bytes) {
    this.rest = bytes;
  }

  take(count) {
    assert.ok(count <= this.rest.length);
    const taken = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(count);
    return taken;
  }

  byte = () => this.take(1)[0];
  double = () => this.take(8).readDoubleLE();
  run = () => this.take(this.natural());
  list = (item) => Array.from({ length: this.natural() }, () => item());

  natural = () => {
    const byte = this.byte();
    return byte < 128 ? byte : byte - 128 + 128 * this.natural();
  };

  integer = () => {
    const folded = this.natural();
    return folded % 2 === 0 ? folded / 2 : -(folded + 1) / 2;
  };

  text = () => {
    const header = this.natural();
    return this.take(Math.floor(header / 2)).toString(header % 2 === 0 ? 'utf8' : 'utf16le');
  };
}

export function checksumOf(frame) {
  return createHash('sha256').update(frame.subarray(8)).digest().subarray(0, 8);
}

class Reference {
  constructor(kind, id) {
    Object.assign(this, { kind, id });
  }
}

/** A heap as its stored form has it, from the rows of the three tables. */
export class StoredHeap {
  things = new Map([[1, { value: [] }]]);
  operations = new Set();
  tags = new Set();
  #filling = null;

  constructor([[heap], log, parts], format = 1) {
    let seal = 0;
    for (const { position, part, data } of parts) {
      const [at, sealThen, , , index, isLast] = this.#frame(data).header;
      assert.deepEqual([at, position, index, isLast], [heap.checkpoint, at, part, Number(part === parts.length - 1)]);
      seal = sealThen;
    }
    for (const { data } of log.filter(({ position }) => position > heap.checkpoint)) {
      const { header, isNotice } = this.#frame(data);
      assert.equal(header.length, 6 + header[5]);
      assert.equal(header[0], isNotice ? 0 : seal);
      if (!isNotice) seal = data.readUIntBE(0, 6);
    }
    assert.deepEqual([heap.format, heap.head, heap.seal], [format, log.at(-1).position, seal]);
  }

  /** All that the roots lead to, as a tree without ids, seeds and the random numbers of large read sets. */
  outline(value = new Reference('box', 1), seen = new Map()) {
    if (value instanceof Reference) {
      if (seen.has(value.id)) return `${value.kind} ${seen.get(value.id)}`;
      seen.set(value.id, seen.size);
      return [value.kind, this.outline(this.things.get(value.id) ?? 'not there', seen)];
    }
    if (Number.isSafeInteger(value) && value > 2 ** 32) return 'a large number';
    if (typeof value !== 'object' || value === null) return value;
    const parts = value instanceof Map ? [...value.values()] : Object.entries(value);
    return parts.map(([key, part]) => [
      this.outline(key, seen),
      key === 'seed' ? typeof part : this.outline(part, seen),
    ]);
  }

  #frame(data) {
    const input = new Input(data);
    assert.deepEqual([input.take(8), input.natural()], [checksumOf(data), 1]);
    const header = input.list(input.natural);
    const isNotice = input.rest.length === 0;
    while (input.rest.length > 0) this.#record(input.list(input.natural), new Input(input.run()));
    return { header, isNotice };
  }

  #record(ids, input) {
    const { things } = this;
    const names = [];
    const id = () => ids[input.natural()];
    const thing = () => things.get(id());
    const name = () => {
      const code = input.natural();
      return code === 0 ? undefined : names[code === 1 ? names.push(input.text()) - 1 : code - 2];
    };
    const fields = () => Object.fromEntries(input.list(() => [name(), value()]));
    const value = () => VALUES[count(this.tags, input.byte())]();
    const slot = (key) => (typeof key === 'object' ? JSON.stringify(key) : key);
    const put = ({ entries }, key, item) => entries.set(slot(key), [key, item]);
    const defineTable = (at, table) => {
      this.#filling = { ...table, entries: new Map() };
      things.set(at, this.#filling);
    };

    const VALUES = [
      ...[undefined, null, false, true].map((constant) => () => constant),
      input.integer,
      input.double,
      () => ({ bigint: input.text() }),
      input.text,
      () => input.list(value),
      () => ({ hole: true }),
      () => ({ record: fields() }),
      () => ({ bare: fields() }),
      () => ({ date: input.double() }),
      () => ({ binary: name(), bytes: input.run().toString('hex') }),
      () => ({ container: name(), items: value() }),
      ...['box', 'node', 'table', 'object'].map((kind) => () => new Reference(kind, id())),
    ];
    const OPERATIONS = {
      1: () => things.set(id(), { name: name(), value: value() }),
      2: () => things.set(id(), { name: name(), value: value() }),
      3: () => things.set(id(), { class: name(), boxed: fields(), constants: fields() }),
      4: () => defineTable(id(), { name: name(), count: value(), seed: input.integer() }),
      5: () => defineTable(id(), { name: name(), count: value() }),
      6: () => put(this.#filling, value(), value()),
      7: () => {
        this.#filling = null;
      },
      8: () => Object.assign(thing(), { value: value() }),
      9: () => put(thing(), value(), value()),
      10: () => thing().entries.delete(slot(value())),
      11: () => thing().entries.clear(),
      12: () => things.delete(id()),
      13: () => ids.map((each) => things.delete(each)),
    };
    while (input.rest.length > 0) OPERATIONS[count(this.operations, input.byte())]();
  }
}

function count(met, code) {
  met.add(code);
  return code;
}

/** A compound key, as a string of a sorted table. */
export function compoundKey(parts) {
  const double = (number) => {
    const bytes = Buffer.alloc(8);
    bytes.writeDoubleBE(number);
    return bytes.map((byte, at) => (number < 0 ? ~byte : at === 0 ? byte ^ 0x80 : byte)).toString('latin1');
  };
  const element = (part) => {
    const constant = [undefined, null, false, true].indexOf(part);
    if (constant >= 0) return String.fromCharCode(1 + constant);
    if (typeof part === 'number') return `\x05${double(part)}`;
    if (part instanceof Date) return `\x07${double(part.getTime())}`;
    if (typeof part === 'string')
      return `\x08${[...part].map((each) => ({ '\0': '\x01\x01', '\x01': '\x01\x02' })[each] ?? each).join('')}\0`;
    const digits = [...part.toString(16).replace('-', '')];
    if (part >= 0n) return `\x06${double(digits.length)}${digits.join('')}`;
    return `\x06${double(-digits.length)}${digits.map((digit) => (15 - Number.parseInt(digit, 16)).toString(16)).join('')}`;
  };
  return `\0atom-stm[${parts.map(element).join('')}`;
}
