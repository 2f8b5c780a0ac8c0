// Operations on a chain of blocks.
import { Buffer } from '../../platform.js';
import { Block, Chunk, type Memory } from './layout.js';

/** The size of one block that holds `length` words after a header of `headerSize`. */
export function sizeFor(headerSize: number, length: number): number {
  return (headerSize + length + 1) & ~1;
}

/** Copies `length` words of `source` into the chain, from word `offset` of its first block on. */
export function scatter({ words }: Memory, first: number, offset: number, source: Int32Array, length: number): void {
  let copied = 0;
  for (let block = first, at = first + offset; copied < length; at = block + Block.Payload) {
    const end = Math.min(length, copied + block + words[block + Block.Size] - at);
    if (end - copied > 64) words.set(source.subarray(copied, end), at);
    else for (let from = copied; from < end; from++) words[at++] = source[from];
    copied = end;
    block = words[block + Block.More];
  }
}

/** A private copy of a chain of several blocks, as one block at address 0. It is made in `spare`, if that has room. */
export function gather(memory: Memory, first: number, spare?: Int32Array): Int32Array {
  const { words } = memory;
  const size = weigh(memory, first);
  const copy =
    spare !== undefined && spare.length >= size ? spare : new Int32Array(Buffer.allocUnsafeSlow(4 * size).buffer);
  let length = 0;
  for (let block = first; block !== 0; block = words[block + Block.More]) {
    const part = words.subarray(block === first ? block : block + Block.Payload, block + words[block + Block.Size]);
    copy.set(part, length);
    length += part.length;
  }
  return copy;
}

export function isChain({ words }: Memory, first: number): boolean {
  return words[first + Block.More] !== 0;
}

/** The size of all the blocks of the chain. */
function weigh({ words }: Memory, first: number): number {
  let size = 0;
  for (let block = first; block !== 0; block = words[block + Block.More]) size += words[block + Block.Size];
  return size;
}

/** The words that cutting has added to a chain: a header for each block but the first. */
export function overheadOf({ words }: Memory, first: number): number {
  let overhead = 0;
  for (let block = words[first + Block.More]; block !== 0; block = words[block + Block.More]) overhead += Block.Payload;
  return overhead;
}

export function markBorn({ words, doubles }: Memory, first: number, version: number): void {
  for (let block = first; block !== 0; block = words[block + Block.More]) doubles[(block + Block.Born) >> 1] = version;
}

/** Makes the chain reusable once no snapshot is older than `version`. */
export function markDead({ words, blockChunks }: Memory, first: number, version: number): void {
  const high = Math.floor(version / Block.DiedBase);
  const low = version - high * Block.DiedBase;
  for (let block = first; block !== 0; block = words[block + Block.More]) {
    words[block + Block.DiedHigh] = high;
    words[block + Block.DiedLow] = low;
    const chunk = (block / Chunk.BlockWords) | 0;
    blockChunks.garbage[chunk] += words[block + Block.Size];
    if (blockChunks.ripeAt[chunk] < version) blockChunks.ripeAt[chunk] = version;
  }
}

/** The version from which nothing sees the block: Infinity for a live one, or one only half marked. */
export function deathOf({ words }: Memory, block: number): number {
  const high = words[block + Block.DiedHigh];
  const low = words[block + Block.DiedLow];
  return high === Block.Alive || low === Block.Alive ? Infinity : high * Block.DiedBase + low;
}
