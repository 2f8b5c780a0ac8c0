import type { BoxKind } from '../core/vbox.js';
import { Buffer } from '../platform.js';
import { copyOnRead } from './admit.js';
import { BINARY_TYPES } from './binary.js';
import { isPlain } from './records.js';
import { type ShapeTable, Table } from './shape-table.js';
import { Shape } from './shapes.js';
import { CONTAINERS, Constant, type Container, Packed, Tag, Unhashed, Word } from './tags.js';

/** Turns a stored reference into this thread's box or object. */
export interface Resolver {
  /** Whether any object that it has given out is still without its constants. */
  readonly hasEmptyObjects: boolean;
  resolve(cell: number, serial: number, kind: BoxKind, name: string | undefined): unknown;
}

const CONSTANTS: readonly unknown[] = [undefined, null, false, true];
const HOLE = (Constant.Hole << Word.TagBits) | Tag.Constant;
const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);

/** Recent short strings by the hash of their words: a page's keys, or a status in many records, come again and again. */
const RECENT_BITS = 12;
/** A first word and the characters. */
const RECENT_STRIDE = 1 + Word.MaxShortString / 4;
const recentStrings: string[] = new Array(1 << RECENT_BITS).fill('');
const recentWords = new Int32Array(RECENT_STRIDE << RECENT_BITS);

/** Reads values from `words`, starting at `at`. */
export class Decoder {
  /** How many `Unhashed` have been made. A value that has one is only a draft, for `completeDraft`. */
  unhashed = 0;
  private lastInline: Shape = Shape.empty;

  constructor(
    private readonly words: Int32Array,
    private at: number,
    private readonly resolver: Resolver,
    private readonly table: ShapeTable,
  ) {}

  /** `before` is an earlier value of the same box. The objects that it has unchanged are used again. */
  value(before?: unknown): unknown {
    const { words } = this;
    const first = words[this.at++];
    const number = first >> Word.TagBits;
    switch ((first & Word.TagMask) as Exclude<Tag, Tag.Patch>) {
      case Tag.Integer:
        return number;
      case Tag.Constant:
        return CONSTANTS[number];
      case Tag.Double:
        doubleWords[0] = words[this.at++];
        doubleWords[1] = words[this.at++];
        return double[0];
      case Tag.BigInt:
        return (number === 1 ? -1n : 1n) * BigInt(`0x${this.value()}`);
      case Tag.ShortString:
        return this.shortString(number);
      case Tag.LongString:
        return this.bytes().toString(number === 1 ? 'utf16le' : 'latin1');
      case Tag.Array:
        return Object.freeze(this.elements(number, before));
      case Tag.Record:
        return this.record(number, before);
      case Tag.Reference:
        return this.reference(number);
      case Tag.Name:
        return this.shape(number).key;
      case Tag.Date:
        return new Date(this.value() as number);
      case Tag.Binary:
        return BINARY_TYPES[number].over(new Uint8Array(this.bytes()).buffer);
      case Tag.Container:
        return this.container(CONTAINERS[number], this.unfrozen() as never[]);
      case Tag.CopyOnRead:
        return copyOnRead(this.value());
    }
  }

  /** Reads the next value only if it is a small integer. Unlike `value`, this is short enough for V8 to inline. */
  integer(): number | undefined {
    return (this.words[this.at] & Word.TagMask) === Tag.Integer ? this.count() : undefined;
  }

  /** Like `value`, but leaves an outermost array unfrozen, which V8 reads several times faster. */
  unfrozen(before?: unknown): unknown {
    return (this.words[this.at] & Word.TagMask) === Tag.Array
      ? this.elements(this.count(), before)
      : this.value(before);
  }

  /** Steps into an array, and returns its length. */
  count(): number {
    return this.words[this.at++] >> Word.TagBits;
  }

  private elements(length: number, before: unknown): unknown[] {
    const known = Array.isArray(before) ? before.length : 0;
    const array: unknown[] = new Array(length);
    for (let index = 0; index < length; index++) {
      if (this.words[this.at] === HOLE) this.at++;
      else array[index] = this.value(index < known ? (before as unknown[])[index] : undefined);
    }
    return array;
  }

  private record(packed: number, before: unknown): object {
    const number = packed >> Packed.LowBits;
    if (number === Packed.Inline) this.lastInline = this.keys();
    const shape = number <= Packed.SameKeys ? this.lastInline : this.shape(number);
    const prototype = packed & Packed.LowMask ? null : Object.prototype;
    const isAlike = isPlain(before, prototype) && Shape.of(before).equals(shape);
    return shape.codeFor(prototype).read(this, isAlike ? before : null);
  }

  private shape(number: number): Shape {
    const { table } = this;
    return (
      table.known(number) ??
      table.learn(number, new Decoder(table.entries, Table.Step * number, this.resolver, table).keys())
    );
  }

  private keys(): Shape {
    let shape = Shape.empty;
    for (let left = this.count(); left > 0; left--) shape = shape.with(this.value() as string);
    return shape;
  }

  private container(container: Container, items: never[]): object {
    const hashesObject = (item: never): boolean => typeof (container.keyed ? item[0] : item) === 'object';
    if (!container.hashed || !this.resolver.hasEmptyObjects || !items.some(hashesObject)) return container.of(items);
    this.unhashed++;
    return new Unhashed(container, items);
  }

  private reference(packed: number): unknown {
    const cell = this.words[this.at++];
    const serial = this.words[this.at++];
    return this.resolver.resolve(cell, serial, packed & Packed.LowMask, this.name(packed >> Packed.LowBits));
  }

  private name(number: number): string | undefined {
    if (number === Packed.NoName) return undefined;
    return number === Packed.Inline ? (this.value() as string) : this.shape(number).key;
  }

  private shortString(length: number): string {
    const { words } = this;
    const start = this.at - 1;
    const size = 1 + ((length + 3) >> 2);
    this.at = start + size;

    let hash = 0;
    for (let index = 0; index < size; index++) hash = Math.imul(hash ^ words[start + index], 0x9e3779b1);
    const entry = hash >>> (32 - RECENT_BITS);
    let same = 0;
    while (same < size && recentWords[entry * RECENT_STRIDE + same] === words[start + same]) same++;
    if (same === size) return recentStrings[entry];

    const codes: number[] = [];
    for (let index = 0; index < length; index++) codes.push((words[start + 1 + (index >> 2)] >>> (8 * index)) & 0xff);
    recentStrings[entry] = String.fromCharCode(...codes);
    for (let index = 0; index < size; index++) recentWords[entry * RECENT_STRIDE + index] = words[start + index];
    return recentStrings[entry];
  }

  private bytes(): Buffer {
    const count = this.words[this.at++] >>> 0;
    const bytes = Buffer.from(this.words.buffer, this.words.byteOffset + 4 * this.at, count);
    this.at += Math.ceil(count / 4);
    return bytes;
  }
}
