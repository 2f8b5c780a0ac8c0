// An array of values as one string, so that `<` on the strings orders the arrays element by element, a prefix first.
// The B+tree, the journal and the log then need to know nothing of arrays. docs/format.md has the encoding.
import { isBuiltIn, isObject } from '../../data/contents.js';

/** What an element of a compound key, or an indexed value, may be. The types are in this order. */
export type KeyPart = undefined | null | boolean | number | bigint | Date | string;

export const KEY_PARTS = 'undefined, null, a boolean, a number other than NaN, a bigint, a valid Date or a string';

/** The first character of each element. */
const enum Tag {
  Undefined = 1,
  Null,
  False,
  True,
  Number,
  BigInt,
  Date,
  String,
}

/** Added to an encoded array, it gives a string above all that begin with that array. */
export const ABOVE_ALL = '\xff';

const { fromCharCode } = String;
const bytes = new Uint8Array(8);
const view = new DataView(bytes.buffer);

/** `undefined` if `part` has no place in the order. */
export function encodePart(part: unknown): string | undefined {
  if (typeof part === 'number') return encodeDouble(Tag.Number, part);
  if (typeof part === 'string') return `${fromCharCode(Tag.String)}${escapeLowest(part)}\0`;
  if (typeof part === 'bigint') return encodeBigInt(part);
  if (typeof part === 'boolean') return fromCharCode(part ? Tag.True : Tag.False);
  if (part === undefined || part === null) return fromCharCode(part === null ? Tag.Null : Tag.Undefined);
  return isObject(part) && isBuiltIn(part, Date) ? encodeDouble(Tag.Date, part.getTime()) : undefined;
}

export function encodeParts(parts: readonly unknown[]): string | undefined {
  let text = '';
  for (const part of parts) {
    const encoded = encodePart(part);
    if (encoded === undefined) return undefined;
    text += encoded;
  }
  return text;
}

/** Accepts any text. To tell whether the text was valid, encode the result again and compare. */
export function decodeParts(text: string, from = 0): KeyPart[] {
  const parts: KeyPart[] = [];
  for (let at = from; at < text.length; ) {
    const tag = text.charCodeAt(at++);
    if (tag === Tag.String) {
      const end = text.indexOf('\0', at) >>> 0;
      parts.push(unescapeLowest(text.slice(at, end)));
      at = end + 1;
    } else if (tag === Tag.Number || tag === Tag.Date || tag === Tag.BigInt) {
      const number = decodeDouble(text, at);
      at += bytes.length;
      if (tag !== Tag.BigInt) parts.push(tag === Tag.Date ? new Date(number) : number);
      else parts.push(decodeDigits(text.slice(at, at + Math.abs(number)), number < 0));
      if (tag === Tag.BigInt) at += Math.abs(number);
    } else {
      parts.push(tag === Tag.Undefined ? undefined : tag === Tag.Null ? null : tag === Tag.True);
    }
  }
  return parts;
}

/** The number's bytes with the sign bit flipped and, if the number is negative, all other bits too. */
function encodeDouble(tag: Tag, number: number): string | undefined {
  if (Number.isNaN(number)) return undefined;
  // Adding 0 turns -0 into 0.
  view.setFloat64(0, number + 0);
  flip(number < 0);
  return fromCharCode(tag, bytes[0], bytes[1], bytes[2], bytes[3], bytes[4], bytes[5], bytes[6], bytes[7]);
}

function decodeDouble(text: string, at: number): number {
  for (let index = 0; index < bytes.length; index++) bytes[index] = text.charCodeAt(at + index);
  flip(bytes[0] < 0x80);
  return view.getFloat64(0);
}

function flip(isNegative: boolean): void {
  if (isNegative) for (let index = 0; index < bytes.length; index++) bytes[index] ^= 0xff;
  else bytes[0] ^= 0x80;
}

/** The signed count of the hexadecimal digits, and then the digits. For a negative value, each digit is subtracted from f. */
function encodeBigInt(value: bigint): string {
  const { length } = (value < 0n ? -value : value).toString(16);
  const digits = (value < 0n ? allOnes(length) + value : value).toString(16).padStart(length, '0');
  return encodeDouble(Tag.BigInt, value < 0n ? -length : length) + digits;
}

function decodeDigits(digits: string, isNegative: boolean): bigint {
  const value = /^[\da-f]+$/.test(digits) ? BigInt(`0x${digits}`) : 0n;
  return isNegative ? value - allOnes(digits.length) : value;
}

function allOnes(digits: number): bigint {
  return (1n << BigInt(4 * digits)) - 1n;
}

/** The character 0 ends a string, so 0 and 1 within it become the pairs 1 1 and 1 2. */
function escapeLowest(text: string): string {
  if (!text.includes('\0') && !text.includes('\x01')) return text;
  return text.replaceAll('\x01', '\x01\x02').replaceAll('\0', '\x01\x01');
}

function unescapeLowest(text: string): string {
  return text.includes('\x01') ? text.replaceAll('\x01\x01', '\0').replaceAll('\x01\x02', '\x01') : text;
}
