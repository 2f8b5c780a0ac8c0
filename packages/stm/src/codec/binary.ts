import { Buffer } from '../platform.js';

export type Binary = ArrayBuffer | ArrayBufferView;

interface BinaryType {
  readonly prototype: object;
  readonly over: (buffer: ArrayBuffer) => Binary;
}

export const BINARY_TYPES: readonly BinaryType[] = [
  { prototype: Buffer.prototype, over: (buffer) => Buffer.from(buffer) },
  { prototype: ArrayBuffer.prototype, over: (buffer) => buffer },
  ...[
    DataView,
    Int8Array,
    Uint8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
    BigInt64Array,
    BigUint64Array,
    ...[(globalThis as { Float16Array?: Float32ArrayConstructor }).Float16Array ?? []].flat(),
  ].map(
    (Type: new (buffer: ArrayBuffer) => ArrayBufferView): BinaryType => ({
      prototype: Type.prototype,
      over: (buffer) => new Type(buffer),
    }),
  ),
];

export function binaryTypeOf(prototype: object): number {
  return BINARY_TYPES.findIndex((type) => type.prototype === prototype);
}

export function bytesOf(binary: Binary): Uint8Array {
  if (!ArrayBuffer.isView(binary)) return new Uint8Array(binary);
  return new Uint8Array(binary.buffer, binary.byteOffset, binary.byteLength);
}
