// The entries of all the collections that are being built, in the order of their insertion. They are kept as words, since
// millions of JavaScript values would take several times the memory, and keep V8's collector busy.
import { Decoder } from '../codec/decoder.js';
import { encoder } from '../codec/encoder.js';
import { Tag, Word } from '../codec/tags.js';
import type { Key } from '../collections/sorted/b-tree.js';
import { BoxKind } from '../core/vbox.js';
import type { HeapBuilder } from '../heap/builder.js';

/** The numbers kept for an entry. The offset of the first in `fields` identifies the entry. */
const enum Field {
  /** The cell of the collection's root, or 0 once the entry is removed. */
  Root,
  Hash,
  /** Where the key and the slot start in `words`. A slot is the value, or the page that holds the value. */
  Key,
  Slot,
  /** The previous entry of the same collection, and the next in the same bucket. */
  Earlier,
  Next,
  Size,
}

export const NO_ENTRY = 0;

export class EntryList {
  private fields: Int32Array = new Int32Array(1024);
  private fieldsEnd: number = Field.Size;
  private words: Int32Array = new Int32Array(1024);
  private wordsEnd = 0;
  private bytes = new Uint8Array(this.words.buffer);
  private buckets = new Int32Array(1024);

  constructor(
    private readonly builder: HeapBuilder,
    /** Comes with a zero for each cell, and gets the newest entry of each collection at the cell of its root. */
    private readonly newest: Int32Array,
  ) {}

  /** A key that is a box must have no name. */
  find(root: number, hash: number, key: unknown): number {
    const { fields } = this;
    let length = 0;
    for (let entry = this.buckets[this.bucketOf(root, hash)]; entry !== NO_ENTRY; entry = fields[entry + Field.Next]) {
      if (fields[entry + Field.Hash] !== hash || fields[entry + Field.Root] !== root) continue;
      length ||= this.builder.encode(key, BoxKind.Value);
      let same = 0;
      while (same < length && this.words[fields[entry + Field.Key] + same] === encoder.words[same]) same++;
      if (same === length) return entry;
    }
    return NO_ENTRY;
  }

  add(root: number, hash: number, key: unknown): number {
    const entry = this.fieldsEnd;
    if (entry > Field.Size * this.buckets.length) this.rehash();
    this.fieldsEnd += Field.Size;
    this.fields = withRoom(this.fields, this.fieldsEnd);
    const { fields } = this;
    fields[entry + Field.Root] = root;
    fields[entry + Field.Hash] = hash;
    fields[entry + Field.Key] = this.keep(key);
    fields[entry + Field.Earlier] = this.newest[root];
    this.newest[root] = entry;
    this.link(entry);
    return entry;
  }

  remove(entry: number): void {
    const { fields, buckets } = this;
    let [links, at]: [Int32Array, number] = [buckets, this.bucketOf(fields[entry + Field.Root], this.hashOf(entry))];
    while (links[at] !== entry) [links, at] = [fields, links[at] + Field.Next];
    links[at] = fields[entry + Field.Next];
    fields[entry + Field.Root] = 0;
  }

  /** Returns the entries of a collection, the oldest first, and starts a new list for any later ones. */
  takeAll(root: number): Int32Array {
    const { fields, newest } = this;
    let count = 0;
    for (let entry = newest[root]; entry !== NO_ENTRY; entry = fields[entry + Field.Earlier])
      if (fields[entry + Field.Root] !== 0) count++;
    const entries = new Int32Array(count);
    for (let entry = newest[root]; entry !== NO_ENTRY; entry = fields[entry + Field.Earlier])
      if (fields[entry + Field.Root] !== 0) entries[--count] = entry;
    newest[root] = NO_ENTRY;
    return entries;
  }

  hashOf(entry: number): number {
    return this.fields[entry + Field.Hash];
  }

  keyOf(entry: number): unknown {
    return this.valueAt(this.fields[entry + Field.Key]);
  }

  slotOf(entry: number): unknown {
    return this.valueAt(this.fields[entry + Field.Slot]);
  }

  setSlot(entry: number, slot: unknown): void {
    this.fields[entry + Field.Slot] = this.keep(slot);
  }

  /** Orders two entries of a sorted collection, whose keys differ and have one type. */
  readonly compare = (one: number, other: number): number => {
    const { fields, words, bytes } = this;
    const [a, b] = [fields[one + Field.Key], fields[other + Field.Key]];
    const [aLength, bLength] = [this.latin1LengthAt(a), this.latin1LengthAt(b)];
    if (aLength < 0 || bLength < 0) {
      const areIntegers = ((words[a] | words[b]) & Word.TagMask) === Tag.Integer;
      return (areIntegers ? words[a] < words[b] : (this.valueAt(a) as Key) < (this.valueAt(b) as Key)) ? -1 : 1;
    }
    const aStart = 4 * (a + (aLength > Word.MaxShortString ? 2 : 1));
    const bStart = 4 * (b + (bLength > Word.MaxShortString ? 2 : 1));
    for (let index = 0; index < aLength && index < bLength; index++)
      if (bytes[aStart + index] !== bytes[bStart + index]) return bytes[aStart + index] - bytes[bStart + index];
    return aLength - bLength;
  };

  /** -1 for anything but a string of one byte a character. */
  private latin1LengthAt(at: number): number {
    const first = this.words[at];
    if ((first & Word.TagMask) === Tag.ShortString) return first >> Word.TagBits;
    return first === Tag.LongString ? this.words[at + 1] : -1;
  }

  private valueAt(at: number): unknown {
    return new Decoder(this.words, at, this.builder, this.builder.memory.shapes).value();
  }

  private keep(value: unknown): number {
    const length = this.builder.encode(value, BoxKind.Value);
    const start = this.wordsEnd;
    this.wordsEnd += length;
    if (this.wordsEnd > this.words.length) {
      this.words = withRoom(this.words, this.wordsEnd);
      this.bytes = new Uint8Array(this.words.buffer);
    }
    for (let index = 0; index < length; index++) this.words[start + index] = encoder.words[index];
    return start;
  }

  private bucketOf(root: number, hash: number): number {
    return (hash + Math.imul(root, 0x9e3779b1)) & (this.buckets.length - 1);
  }

  private link(entry: number): void {
    const bucket = this.bucketOf(this.fields[entry + Field.Root], this.hashOf(entry));
    this.fields[entry + Field.Next] = this.buckets[bucket];
    this.buckets[bucket] = entry;
  }

  private rehash(): void {
    this.buckets = new Int32Array(4 * this.buckets.length);
    for (let entry: number = Field.Size; entry < this.fieldsEnd; entry += Field.Size)
      if (this.fields[entry + Field.Root] !== 0) this.link(entry);
  }
}

function withRoom(words: Int32Array, length: number): Int32Array {
  if (length <= words.length) return words;
  // Grows in large steps: memory that is never touched costs nothing, and each old array stays until V8 collects it.
  const grown = new Int32Array(Math.max(length, Math.min(4 * words.length, words.length + 2 ** 26)));
  grown.set(words);
  return grown;
}
