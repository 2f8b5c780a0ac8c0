import { freed } from '../core/refusals.js';
import { CopyOnRead, FREED } from '../core/stored.js';
import { BoxKind, type VBox, View } from '../core/vbox.js';
import type { WriteSet } from '../core/write-set.js';
import { sharedBoxOf } from '../objects/construction.js';
import { Buffer } from '../platform.js';
import { binaryTypeOf, bytesOf } from './binary.js';
import type { Fields } from './records.js';
import type { ShapeTable } from './shape-table.js';
import { Shape } from './shapes.js';
import { Constant, containerOf, Packed, Tag, Word } from './tags.js';

/** A buffer that has grown past this is dropped after use. */
export const KEPT_WORDS: number = 1 << 20;
// biome-ignore lint/suspicious/noControlCharactersInRegex: the range is the whole of Latin-1
const BEYOND_LATIN1 = /[^\x00-\xff]/;
const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);

/**
 * The boxes that were made and freed in one commit, and so never got a cell. A reference to one may be stored, as to any
 * freed box. A reference to a box whose making was undone may not.
 */
export const freedAtBirth: WeakSet<VBox> = new WeakSet();

/** Turns a stored value, which `admit` has checked, into words in a buffer of this thread's own. */
class Encoder {
  words: Int32Array = new Int32Array(1024);
  private length = 0;
  private table: ShapeTable | null = null;
  private writes: WriteSet | null = null;
  private lastInline: Shape | null = null;

  /** Returns how many of `words` the value of a box of this `kind` takes. `writes` are those of its commit. */
  encode(stored: unknown, kind: BoxKind, writes: WriteSet, table: ShapeTable, patchLimit = 0): number {
    this.length = 0;
    this.table = table;
    this.lastInline = null;
    this.writes = writes;
    if (patchLimit !== 0) this.tag(Tag.Patch, patchLimit);
    if (kind === BoxKind.Object) this.description(stored as unknown[]);
    else this.value(stored);
    return this.length;
  }

  /** Lends its buffer, with room for `length` words, until the next value. */
  scratch(length: number): Int32Array {
    this.length = 0;
    if (length > this.words.length) this.grow(length);
    return this.words;
  }

  /** Lets go of the commit's writes and heap, and of a buffer that an unusually large value has grown. */
  endCommit(): void {
    this.writes = this.table = this.lastInline = null;
    if (this.words.length > KEPT_WORDS) this.words = new Int32Array(1024);
  }

  value(value: unknown): void {
    if (typeof value === 'number') this.number(value);
    else if (typeof value === 'string') this.string(value);
    else if (value === undefined) this.tag(Tag.Constant, Constant.Undefined);
    else if (value === null) this.tag(Tag.Constant, Constant.Null);
    else if (typeof value === 'object') this.object(value);
    else if (typeof value === 'boolean') this.tag(Tag.Constant, value ? Constant.True : Constant.False);
    else {
      this.tag(Tag.BigInt, (value as bigint) < 0n ? 1 : 0);
      this.string((value as bigint).toString(16).replace('-', ''));
    }
  }

  number(value: number): void {
    if ((value << Word.TagBits) >> Word.TagBits === value && !Object.is(value, -0)) this.tag(Tag.Integer, value);
    else this.double(value);
  }

  private double(value: number): void {
    double[0] = value;
    this.tag(Tag.Double, 0);
    this.words[this.length++] = doubleWords[0];
    this.words[this.length++] = doubleWords[1];
  }

  private string(text: string): void {
    if (text.length <= Word.MaxShortString && this.shortString(text)) return;
    const wide = BEYOND_LATIN1.test(text);
    this.tag(Tag.LongString, wide ? 1 : 0);
    this.bytes(wide ? 2 * text.length : text.length).write(text, wide ? 'utf16le' : 'latin1');
  }

  /** False if a character does not fit in a byte. */
  private shortString(text: string): boolean {
    const start = this.length;
    this.tag(Tag.ShortString, text.length);
    let seen = 0;
    for (let index = 0; index < text.length; index += 4) {
      let word = 0;
      for (let char = Math.min(text.length, index + 4) - 1; char >= index; char--) {
        const code = text.charCodeAt(char);
        seen |= code;
        word = (word << 8) | code;
      }
      this.words[this.length++] = word;
    }
    if (seen > 0xff) this.length = start;
    return seen <= 0xff;
  }

  private object(value: object): void {
    if (Array.isArray(value)) {
      this.array(value);
      return;
    }
    const box = sharedBoxOf(value);
    if (box !== undefined) this.reference(box);
    // No stored value is a function, so only an inherited `constructor` matches. `getPrototypeOf` calls V8's runtime.
    else if (value.constructor === Object) this.record(value as Fields, Object.prototype);
    else this.other(value, Object.getPrototypeOf(value));
  }

  private other(value: object, prototype: object): void {
    if (prototype === Object.prototype || prototype === null) {
      this.record(value as Fields, prototype);
    } else if (value instanceof CopyOnRead) {
      this.tag(Tag.CopyOnRead, 0);
      this.value(value.value);
    } else if (value instanceof Date) {
      this.tag(Tag.Date, 0);
      this.number(value.getTime());
    } else if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
      this.tag(Tag.Binary, binaryTypeOf(prototype));
      this.bytes(value.byteLength).set(bytesOf(value));
    } else {
      this.tag(Tag.Container, containerOf(value, prototype));
      this.array([...(value as Iterable<unknown>)]);
    }
  }

  private array(array: readonly unknown[]): void {
    this.tag(Tag.Array, array.length);
    for (let index = 0; index < array.length; index++) {
      const element = array[index];
      if (element === undefined && !(index in array)) this.tag(Tag.Constant, Constant.Hole);
      else this.value(element);
    }
  }

  private record(record: Fields, prototype: object | null): void {
    const shape = Shape.of(record);
    let number = this.numberOf(shape);
    if (number === Packed.Inline && this.lastInline?.equals(shape)) number = Packed.SameKeys;
    else if (number === Packed.Inline) this.lastInline = shape;
    this.tag(Tag.Record, (number << Packed.LowBits) | (prototype === null ? 1 : 0));
    if (number === Packed.Inline) this.array(shape.keys);
    shape.codeFor(prototype).write(this, record);
  }

  /** A shared object: its class, and then its fields and its constants, each as a count and pairs. */
  private description(parts: readonly unknown[]): void {
    this.tag(Tag.Array, parts.length);
    this.name(parts[0] as string);
    for (let at = 1; at < parts.length; ) {
      const count = parts[at++] as number;
      this.number(count);
      for (let left = count; left > 0; left--) {
        this.name(parts[at++] as string);
        this.value(parts[at++]);
      }
    }
  }

  private name(name: string): void {
    const number = this.numberOfName(name);
    if (number === Packed.Inline) this.string(name);
    else this.tag(Tag.Name, number);
  }

  private numberOfName(name: string): number {
    const shape = Shape.empty.with(name);
    if (!shape.isCommon) shape.uses++;
    return this.numberOf(shape);
  }

  private numberOf(shape: Shape): number {
    const table = this.table as ShapeTable;
    if (shape.tableId === table.id) return shape.number;
    if (!shape.isKept) return Packed.Inline;
    const start = this.length;
    this.array(shape.keys);
    shape.number = table.numberOf(shape, this.words, start, this.length);
    shape.tableId = shape.number === Packed.Inline ? 0 : table.id;
    this.length = start;
    return shape.number;
  }

  reference(box: VBox): void {
    if (box.cell === View.UnbornCell && !freedAtBirth.has(box)) {
      const writes = this.writes as WriteSet;
      if (writes.values[writes.find(box)] !== FREED) throw freed(box);
      freedAtBirth.add(box);
    }
    const name = box.kind === BoxKind.Object ? undefined : box.name;
    const number = name === undefined ? Packed.NoName : this.numberOfName(name);
    this.tag(Tag.Reference, (number << Packed.LowBits) | box.kind);
    this.words[this.length++] = box.cell;
    this.words[this.length++] = box.serial;
    if (number === Packed.Inline) this.value(name);
  }

  /** Writes a first word, and leaves room for the few that may follow without another. */
  private tag(tag: Tag, number: number): void {
    if (this.length + 8 > this.words.length) this.grow(8);
    this.words[this.length++] = (number << Word.TagBits) | tag;
  }

  /** Writes a length in bytes, and returns the place for them. */
  private bytes(count: number): Buffer {
    const words = Math.ceil(count / 4);
    this.words[this.length++] = count;
    if (this.length + words > this.words.length) this.grow(words);
    this.length += words;
    // The table of shapes compares whole words.
    if (count % 4 !== 0) this.words[this.length - 1] = 0;
    return Buffer.from(this.words.buffer, 4 * (this.length - words), count);
  }

  private grow(needed: number): void {
    const grown = new Int32Array(Math.max(2 * this.words.length, this.length + needed));
    grown.set(this.words.subarray(0, this.length));
    this.words = grown;
  }
}

export const encoder: Encoder = new Encoder();
