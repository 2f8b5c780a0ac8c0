// Values from the JSON that the encoder writes. Anything else is malformed.
import { Buffer } from 'node:buffer';
import { BoxKind, type Fields, setOwn, valueTypeNamed } from '@atom-stm/stm/replication';
import { isRecord, type Pair, type Thing } from '../contents/thing.js';
import { malformed } from '../errors.js';
import { jsonOf } from '../terminal/escapes.js';

/** A heap takes 1,000 levels, and keeps some values within arrays or records of its own. */
export const MAX_DEPTH = 1024;

const KINDS = new Map([
  ['$box', BoxKind.Value],
  ['$node', BoxKind.Node],
  ['$table', BoxKind.SelfValidated],
  ['$object', BoxKind.Object],
]);
const NUMBERS: readonly unknown[] = ['-0', 'NaN', 'Infinity', '-Infinity'];

export function excerptOf(text: string): string {
  return jsonOf(text.slice(0, 40));
}

export class Decoder {
  /** The texts or lists that no line has used yet. */
  private readonly pieces = new Map<unknown, unknown[]>();

  constructor(private readonly refer: (id: unknown, kind: BoxKind) => Thing) {}

  get hasUnusedPieces(): boolean {
    return this.pieces.size > 0;
  }

  addPiece(number: unknown, piece: unknown): void {
    const pieces = this.pieces.get(number) ?? [];
    if ((typeof piece !== 'string' && !Array.isArray(piece)) || typeof piece !== typeof (pieces[0] ?? piece))
      malformed('the pieces of a value are not all texts or all lists');
    pieces.push(piece);
    this.pieces.set(number, pieces);
  }

  value(given: unknown, depth = 1): unknown {
    const json = this.whole(given);
    if (typeof json !== 'object' || json === null) return json;
    if (depth > MAX_DEPTH) malformed(`a value is nested more than ${MAX_DEPTH} levels deep`);
    if (Array.isArray(json)) return this.array(json, depth);
    const tag = tagOf(json as Fields);
    if (tag !== undefined && tag !== '$record' && tag !== '$bare')
      return this.tagged(tag, (json as Fields)[tag], depth);
    const record: Fields = tag === '$bare' ? Object.create(null) : {};
    for (const [key, item] of this.pairsIn(json as Fields, tag)) setOwn(record, key, this.value(item, depth + 1));
    return record;
  }

  fields(json: unknown): Pair<string>[] {
    if (!isRecord(json) || (tagOf(json) ?? '$record') !== '$record') malformed('the fields of an object are no record');
    return this.pairsIn(json, tagOf(json)).map(([key, item]) => [key, this.value(item)]);
  }

  text(json: unknown): string {
    const text = this.whole(json);
    return typeof text === 'string' ? text : malformed('a text is missing');
  }

  private array(items: readonly unknown[], depth: number): unknown[] {
    const array: unknown[] = [];
    for (const item of items) {
      if (isRecord(item) && item.$hole === true && tagOf(item) === '$hole') array.length++;
      else array.push(this.value(item, depth + 1));
    }
    return array;
  }

  private tagged(tag: string, content: unknown, depth: number): unknown {
    const kind = KINDS.get(tag);
    if (kind !== undefined) return this.refer(content, kind);
    if (tag === '$undefined' && content === true) return undefined;
    if (tag === '$number' && NUMBERS.includes(content)) return Number(content);
    if (tag === '$bigint') return bigintOf(this.text(content));
    if (tag === '$date') return dateOf(content);
    const container = valueTypeNamed(tag.slice(1));
    if (container?.isBinary !== false) return this.binary(tag, content);
    const items: unknown[] = [];
    for (const item of this.list(content)) {
      if (!container.keyed) {
        items.push(this.value(item, depth + 1));
        continue;
      }
      const [key, value] = this.pair(item);
      items.push([this.value(key, depth + 1), this.value(value, depth + 1)]);
    }
    return container.of(items as never[]);
  }

  private binary(tag: string, content: unknown): unknown {
    const type = valueTypeNamed(tag.slice(1));
    if (type?.isBinary !== true) malformed(`a value with the key ${excerptOf(tag)} is of no kind that this Node knows`);
    const bytes = Buffer.concat(this.list(content).map((run) => bytesIn(this.text(run))));
    if (bytes.length % ((type.prototype as Partial<Int8Array>).BYTES_PER_ELEMENT ?? 1) !== 0)
      malformed(`${bytes.length} bytes are no ${tag.slice(1)}`);
    return type.over(new Uint8Array(bytes).buffer);
  }

  private pairsIn(json: Fields, tag: string | undefined): Pair<string>[] {
    if (tag === undefined) return Object.entries(json);
    return this.list(json[tag]).map((item) => {
      const [key, value] = this.pair(item);
      return [this.text(key), value];
    });
  }

  private pair(json: unknown): unknown[] {
    const pair = this.list(json);
    return pair.length === 2 ? pair : malformed('an entry is not a key and a value');
  }

  private list(json: unknown): unknown[] {
    const list = this.whole(json);
    return Array.isArray(list) ? list : malformed('a list is missing');
  }

  private whole(json: unknown): unknown {
    if (!isRecord(json) || json.$pieces === undefined || tagOf(json) !== '$pieces') return json;
    const pieces = this.pieces.get(json.$pieces) ?? malformed('the pieces of a value are missing');
    this.pieces.delete(json.$pieces);
    return typeof pieces[0] === 'string' ? pieces.join('') : pieces.flat();
  }
}

function tagOf(json: Fields): string | undefined {
  const keys = Object.keys(json);
  const tag = keys.find((key) => key.startsWith('$'));
  if (tag !== undefined && keys.length > 1) malformed(`the key ${excerptOf(tag)} is not alone in its object`);
  return tag;
}

function bigintOf(digits: string): bigint {
  if (!/^-?(?:\d+|0x[\da-f]+)$/.test(digits)) malformed(`${excerptOf(digits)} is no bigint`);
  return digits.startsWith('-') ? -BigInt(digits.slice(1)) : BigInt(digits);
}

function dateOf(content: unknown): Date {
  const date = new Date(typeof content === 'string' ? content : Number.NaN);
  return date.toJSON() === content ? date : malformed('a date is not in the form 2001-12-31T23:59:00.000Z');
}

function bytesIn(run: string): Buffer {
  const bytes = Buffer.from(run, 'base64');
  return bytes.toString('base64') === run ? bytes : malformed('binary data is not in base64');
}
