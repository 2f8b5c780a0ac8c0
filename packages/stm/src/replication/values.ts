// What a durable heap must know of stored values: the types that it stores by name, and how much data a value holds.
import { BINARY_TYPES, type Binary, binaryTypeOf } from '../codec/binary.js';
import type { Fields } from '../codec/records.js';
import { CONTAINERS, type Container, containerOf } from '../codec/tags.js';
import { CopyOnRead } from '../core/stored.js';
import { View } from '../core/vbox.js';
import { sharedBoxOf } from '../objects/construction.js';

/** The cell of a box that no commit has published. */
export const NO_CELL: number = View.UnbornCell;

/** A type of binary data, or a container such as `Map`. Its name is the same in every process. */
type ValueType =
  | { readonly isBinary: true; readonly name: string; readonly prototype: object; over(buffer: ArrayBuffer): Binary }
  | ({ readonly isBinary: false } & Container);

const VALUE_TYPES: readonly ValueType[] = [
  ...BINARY_TYPES.map((type) => ({ ...type, isBinary: true as const, name: type.prototype.constructor.name })),
  ...CONTAINERS.map((type) => ({ ...type, isBinary: false as const })),
];

export function valueTypeNamed(name: string | undefined): ValueType | undefined {
  return VALUE_TYPES.find((type) => type.name === name);
}

/** `undefined` unless `value` is binary data or a container. */
export function valueTypeOf(value: object): ValueType | undefined {
  const prototype = Object.getPrototypeOf(value);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return VALUE_TYPES[binaryTypeOf(prototype)];
  const index = containerOf(value, prototype);
  return index < 0 ? undefined : VALUE_TYPES[BINARY_TYPES.length + index];
}

/** What a number, a reference or any other part of a value counts for at least. */
export const PART_BYTES = 4;
/** A text counts in steps of this many characters, so that one word in place of another adds nothing. */
const TEXT_STEP = 16;

/** The bytes of data in a stored value, whatever its layout. A heap takes at least as many for it. */
export function sizeOf(stored: unknown): number {
  if (typeof stored === 'string') return PART_BYTES + stored.length - (stored.length % TEXT_STEP);
  if (typeof stored === 'bigint') return sizeOf(stored.toString(16));
  if (typeof stored !== 'object' || stored === null) return PART_BYTES;
  if (Array.isArray(stored)) return sizeOfAll(stored);
  if (sharedBoxOf(stored) !== undefined) return PART_BYTES;
  if (stored instanceof CopyOnRead) return sizeOf(stored.value);
  if (ArrayBuffer.isView(stored) || stored instanceof ArrayBuffer) return PART_BYTES + stored.byteLength;
  return sizeOfAll(Symbol.iterator in stored ? [...(stored as Iterable<unknown>)] : Object.values(stored as Fields));
}

function sizeOfAll(parts: readonly unknown[]): number {
  let size = PART_BYTES;
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index];
    size += typeof part === 'number' ? PART_BYTES : sizeOf(part);
  }
  return size;
}
