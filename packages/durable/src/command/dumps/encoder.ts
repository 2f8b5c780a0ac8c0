// Values as JSON. What JSON lacks is an object whose one key begins with `$`. A large value goes on several lines.
import { Buffer } from 'node:buffer';
import { bytesOf } from '@atom-stm/stm/replication';
import { containerFor, isRecord, KIND_NAMES, type Pair, Thing } from '../contents/thing.js';
import { jsonOf } from '../terminal/escapes.js';

/**
 * A list with more JSON goes out in pieces. So does a text beyond `TEXT_CHARACTERS`, whose JSON may be several times
 * longer.
 */
const LIST_CHARACTERS = 1 << 20;
const TEXT_CHARACTERS = 1 << 17;
const RUN_BYTES = 3 << 15;
/** Decimal digits take long to find for a larger bigint. */
const DECIMAL_BELOW = 2n ** 256n;

export const HOLE = '{"$hole":true}';

/** The JSON of a value that holds no other, on one line however long. */
export function encodeLeaf(value: unknown): string {
  if (value === undefined) return '{"$undefined":true}';
  if (typeof value === 'number' && (!Number.isFinite(value) || Object.is(value, -0)))
    return `{"$number":"${value === 0 ? '-0' : value}"}`;
  if (typeof value === 'bigint') return `{"$bigint":"${digitsOf(value)}"}`;
  if (value instanceof Date) return `{"$date":${JSON.stringify(value)}}`;
  if (value instanceof Thing) return `{"$${KIND_NAMES[value.kind]}":${value.id}}`;
  if (isBinary(value)) return `{"$${value.constructor.name}":${JSON.stringify([...runsOf(value)])}}`;
  return typeof value === 'string' ? jsonOf(value) : String(value);
}

export function isBinary(value: unknown): value is ArrayBuffer | ArrayBufferView {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer;
}

/** A list of JSON texts, which goes out in pieces once it is long. */
interface List {
  piece?: number;
  joined: string;
}

/** Makes few nested calls for each level of a value, so that the deepest value fits on the stack. */
export class Encoder {
  private pieces = 0;

  /** `writeLine` takes the pieces of large values, which so come before the line that uses them. */
  constructor(private readonly writeLine: (line: string) => void) {}

  value(value: unknown): string {
    if (typeof value === 'string') return this.text(value);
    if (typeof value === 'bigint') return `{"$bigint":${this.text(digitsOf(value))}}`;
    if (typeof value !== 'object' || value === null || value instanceof Thing || value instanceof Date)
      return encodeLeaf(value);
    if (Array.isArray(value)) return this.array(value);
    if (Object.getPrototypeOf(value) === null) return `{"$bare":${this.array(Object.entries(value))}}`;
    if (isRecord(value)) return this.record(Object.entries(value));
    if (isBinary(value)) return `{"$${value.constructor.name}":${this.binary(value)}}`;
    return `{"$${containerFor(value)?.name}":${this.array(Array.from(value as Iterable<unknown>))}}`;
  }

  /** A JSON parser puts keys that are numbers first, so fields with such a key become a list, which keeps its order. */
  fields(pairs: readonly Pair<string>[]): string {
    return pairs.some(([key]) => /^\d/.test(key)) ? `{"$record":${this.array(pairs)}}` : this.record(pairs);
  }

  /** A record that is large, or whose keys could be taken for a tag, becomes a list of pairs. */
  private record(pairs: readonly Pair<string>[]): string {
    const done: [key: string, value: string][] = [];
    let size = 0;
    while (done.length < pairs.length && size <= LIST_CHARACTERS) {
      const key = pairs[done.length][0];
      if (key.startsWith('$') || key.length > TEXT_CHARACTERS) break;
      const pair: [string, string] = [jsonOf(key), this.value(pairs[done.length][1])];
      done.push(pair);
      size += pair[0].length + pair[1].length + 2;
    }
    if (done.length === pairs.length && size <= LIST_CHARACTERS) return `{${done.map((pair) => pair.join(':'))}}`;
    const list: List = { joined: '' };
    for (let at = 0; at < pairs.length; at++)
      this.add(list, at < done.length ? `[${done[at]}]` : this.array(pairs[at]));
    return `{"$record":${this.finish(list)}}`;
  }

  private array(items: readonly unknown[]): string {
    const list: List = { joined: '' };
    for (let at = 0; at < items.length; at++) {
      const item = items[at];
      this.add(list, Array.isArray(item) ? this.array(item) : at in items ? this.value(item) : HOLE);
    }
    return this.finish(list);
  }

  private binary(value: ArrayBuffer | ArrayBufferView): string {
    const list: List = { joined: '' };
    for (const run of runsOf(value)) this.add(list, `"${run}"`);
    return this.finish(list);
  }

  private add(list: List, json: string): void {
    list.joined += list.joined === '' ? json : `,${json}`;
    if (list.joined.length <= LIST_CHARACTERS) return;
    list.piece ??= ++this.pieces;
    this.writePiece(list.piece, `[${list.joined}]`);
    list.joined = '';
  }

  private finish({ piece, joined }: List): string {
    if (piece === undefined) return `[${joined}]`;
    if (joined !== '') this.writePiece(piece, `[${joined}]`);
    return `{"$pieces":${piece}}`;
  }

  private text(text: string): string {
    if (text.length <= TEXT_CHARACTERS) return jsonOf(text);
    const piece = ++this.pieces;
    for (let at = 0; at < text.length; at += TEXT_CHARACTERS)
      this.writePiece(piece, jsonOf(text.slice(at, at + TEXT_CHARACTERS)));
    return `{"$pieces":${piece}}`;
  }

  private writePiece(piece: number, json: string): void {
    this.writeLine(`{"piece":${piece},"value":${json}}`);
  }
}

function digitsOf(value: bigint): string {
  const [sign, size] = value < 0n ? ['-', -value] : ['', value];
  return size < DECIMAL_BELOW ? String(value) : `${sign}0x${size.toString(16)}`;
}

function* runsOf(value: ArrayBuffer | ArrayBufferView): Generator<string> {
  const bytes = bytesOf(value);
  for (let at = 0; at < bytes.length; at += RUN_BYTES)
    yield Buffer.from(bytes.subarray(at, at + RUN_BYTES)).toString('base64');
}
