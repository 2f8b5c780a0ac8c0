// Finding the references in a body without decoding it.
import { Decoder, type Resolver } from '../../codec/decoder.js';
import { Packed, Tag, Word } from '../../codec/tags.js';
import type { BoxKind } from '../../core/vbox.js';
import { isPatch } from '../commits/patches.js';
import { Block, Body, type Memory } from '../memory/layout.js';

export type Reference = [cell: number, serial: number, kind: BoxKind, name: string | undefined];
type Visit = (...reference: Reference) => void;

/** Reads one body at a time, in place and in as many instalments as wanted. The caller holds a pin during each. */
export class Scanner {
  /** How many values of the body are still to come. */
  pending = 0;
  private block = 0;
  private at = 0;
  private end = 0;
  private keyCount = 0;

  constructor(
    private readonly memory: Memory,
    private visit: Visit,
    private readonly readsNames = false,
  ) {}

  /** A patched page is short, and is read at once. */
  open(body: number): void {
    if (isPatch(this.memory, body)) {
      this.scanPatched(body);
      return;
    }
    this.moveTo(body, Body.Value);
    this.pending = 1;
  }

  /** Visits the references among the next `limit` values, and returns how many values there were. */
  scan(limit: number): number {
    let count = 0;
    for (; this.pending > 0 && count < limit; count++) {
      const parts = this.step();
      this.pending += parts - 1;
    }
    return count;
  }

  /** The first element of a body that is an array. For an object, that is the name of its class. */
  firstText(body: number): string {
    this.moveTo(body, Body.Value + 1);
    return this.text(this.next());
  }

  /** Passes the start of one value, and returns how many others are a part of it. */
  private step(): number {
    const first = this.next();
    const number = first >> Word.TagBits;
    switch (first & Word.TagMask) {
      case Tag.Integer:
      case Tag.Constant:
      case Tag.Name:
        return 0;
      case Tag.Double:
        return this.skip(2);
      case Tag.ShortString:
        return this.skip((number + 3) >> 2);
      case Tag.LongString:
      case Tag.Binary:
        return this.skip(Math.ceil((this.next() >>> 0) / 4));
      case Tag.Array:
        return number;
      case Tag.Record:
        return this.record(number >> Packed.LowBits);
      case Tag.Reference:
        return this.reference(number & Packed.LowMask, number >> Packed.LowBits);
      default:
        return 1;
    }
  }

  private record(shape: number): number {
    if (shape !== Packed.Inline) return shape === Packed.SameKeys ? this.keyCount : this.memory.shapes.sizeOf(shape);
    this.keyCount = this.next() >> Word.TagBits;
    return 2 * this.keyCount;
  }

  private reference(kind: BoxKind, name: number): number {
    const cell = this.next();
    const serial = this.next();
    const isInline = name === Packed.Inline;
    const isRead = this.readsNames && name !== Packed.NoName;
    const first = isRead && isInline ? this.next() : (name << Word.TagBits) | Tag.Name;
    this.visit(cell, serial, kind, isRead ? this.text(first) : undefined);
    return isInline && !isRead ? 1 : 0;
  }

  /** The bodies beneath still have the entries that patches have removed, so the splices are made on the references. */
  private scanPatched(top: number): void {
    const { memory, visit } = this;
    const bodies = [top];
    while (isPatch(memory, bodies[0])) bodies.unshift(memory.words[bodies[0] + Body.Previous]);
    const items: (Reference[] | null)[] = [];
    let found: Reference[] | null = null;
    this.visit = (...reference) => {
      found = [...(found ?? []), reference];
    };
    for (const body of bodies) {
      const isWhole = body === bodies[0];
      this.moveTo(body, isWhole ? Body.Value : Body.Value + 1);
      const length = (this.next() >> Word.TagBits) - (isWhole ? 0 : 2);
      const [at, removed] = isWhole ? [0, 0] : [this.next() >> Word.TagBits, this.next() >> Word.TagBits];
      const added: (Reference[] | null)[] = [];
      for (; added.length < length; found = null) {
        this.pending = 1;
        this.scan(Infinity);
        added.push(found);
      }
      items.splice(at, removed, ...added);
    }
    this.visit = visit;
    this.pending = 0;
    for (const item of items) for (const reference of item ?? []) visit(...reference);
  }

  /** Reads the rest of a string. */
  private text(first: number): string {
    const words = [first];
    const tag = words[0] & Word.TagMask;
    if (tag === Tag.LongString) words.push(this.next());
    const bytes = tag === Tag.LongString ? words[1] : tag === Tag.ShortString ? words[0] >> Word.TagBits : 0;
    for (let read = 0; read < bytes; read += 4) words.push(this.next());
    return new Decoder(Int32Array.from(words), 0, null as unknown as Resolver, this.memory.shapes).value() as string;
  }

  private moveTo(block: number, offset: number): void {
    this.block = block;
    this.at = block + offset;
    this.end = block + this.memory.words[block + Block.Size];
  }

  private next(): number {
    if (this.at === this.end) this.moveTo(this.memory.words[this.block + Block.More], Block.Payload);
    return this.memory.words[this.at++];
  }

  private skip(count: number): 0 {
    let left = count;
    while (left > this.end - this.at) {
      left -= this.end - this.at;
      this.moveTo(this.memory.words[this.block + Block.More], Block.Payload);
    }
    this.at += left;
    return 0;
  }
}
