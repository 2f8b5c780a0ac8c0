// Numbers, strings and runs of bytes, as docs/format.md describes them.
import { Buffer } from 'node:buffer';

/** For a text up to this length, a loop is quicker than the fixed cost of Node's own conversions. */
const SHORT = 24;

export class ByteWriter {
  length = 0;
  private buffer: Buffer = Buffer.allocUnsafe(128);

  /** A view of the bytes so far, good until the next write. */
  get bytes(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  /** A safe integer that is not negative, seven bits to a byte. */
  natural(value: number): void {
    this.reserve(8);
    let rest = value;
    for (; rest > 0x7f; rest = rest < 2 ** 31 ? rest >> 7 : Math.floor(rest / 0x80))
      this.buffer[this.length++] = (rest & 0x7f) | 0x80;
    this.buffer[this.length++] = rest;
  }

  /** A 32-bit integer. */
  integer(value: number): void {
    this.natural(((value << 1) ^ (value >> 31)) >>> 0);
  }

  naturals(values: readonly number[]): void {
    this.natural(values.length);
    for (const value of values) this.natural(value);
  }

  integers(values: readonly number[]): void {
    this.natural(values.length);
    for (const value of values) this.integer(value);
  }

  double(value: number): void {
    this.reserve(8);
    this.length = this.buffer.writeDoubleLE(value, this.length);
  }

  run(bytes: Uint8Array): void {
    this.natural(bytes.length);
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** UTF-8 has no form for half a surrogate pair, so a string with one is written as UTF-16. */
  text(text: string): void {
    if (text.length <= SHORT && this.ascii(text)) return;
    const encoding = /\p{Surrogate}/u.test(text) ? 'utf16le' : 'utf8';
    const size = Buffer.byteLength(text, encoding);
    this.natural(2 * size + (encoding === 'utf8' ? 0 : 1));
    this.reserve(size);
    this.length += this.buffer.write(text, this.length, size, encoding);
  }

  private ascii(text: string): boolean {
    this.reserve(1 + text.length);
    const { buffer, length } = this;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 0x7f) return false;
      buffer[length + 1 + index] = code;
    }
    buffer[length] = 2 * text.length;
    this.length += 1 + text.length;
    return true;
  }

  private reserve(count: number): void {
    if (this.length + count <= this.buffer.length) return;
    const grown = Buffer.allocUnsafe(Math.max(2 * this.buffer.length, this.length + count));
    grown.set(this.bytes);
    this.buffer = grown;
  }
}

export class ByteReader {
  at = 0;
  private readonly buffer: Buffer;

  constructor(bytes: Uint8Array) {
    this.buffer = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get isDone(): boolean {
    return this.at === this.buffer.length;
  }

  byte(): number {
    return this.buffer[this.skip(1)];
  }

  natural(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 0x80) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte <= 0x7f) return value;
    }
  }

  integer(): number {
    const folded = this.natural();
    return (folded >>> 1) ^ -(folded & 1);
  }

  naturals(): number[] {
    const values: number[] = [];
    for (let left = this.natural(); left > 0; left--) values.push(this.natural());
    return values;
  }

  integers(): number[] {
    const values: number[] = [];
    for (let left = this.natural(); left > 0; left--) values.push(this.integer());
    return values;
  }

  double(): number {
    return this.buffer.readDoubleLE(this.skip(8));
  }

  run(): Buffer {
    return this.buffer.subarray(this.skip(this.natural()), this.at);
  }

  text(): string {
    const header = this.natural();
    const start = this.skip(Math.floor(header / 2));
    if (header % 2 === 1) return this.buffer.toString('utf16le', start, this.at);
    return (header <= 2 * SHORT ? this.ascii(start) : undefined) ?? this.buffer.toString('utf8', start, this.at);
  }

  private ascii(start: number): string | undefined {
    const codes: number[] = [];
    for (let at = start; at < this.at; at++) {
      if (this.buffer[at] > 0x7f) return undefined;
      codes.push(this.buffer[at]);
    }
    return String.fromCharCode(...codes);
  }

  /** Passes over `count` bytes, and returns where they start. */
  private skip(count: number): number {
    if (count > this.buffer.length - this.at) throw new RangeError('it ends too early');
    this.at += count;
    return this.at - count;
  }
}
