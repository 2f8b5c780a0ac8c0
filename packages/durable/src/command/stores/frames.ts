// Reading a heap as it stood at one moment, while others write to it: its checkpoint and then its rows, each verified.
import { Buffer } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StoreError } from '@atom-stm/stm';
import type { Log } from '../../databases/log.js';
import { damaged, decodePart, decodeRow, type Part, type Row, sealOf } from '../../format/rows.js';
import { CommandError } from '../errors.js';
import { type HeapRow, heapRowOf } from './heaps.js';

const TRIES = 100;

export interface Frame {
  readonly bytes: Uint8Array;
  readonly content: Part | Row;
}

export function isPart(content: Part | Row): content is Part {
  return 'index' in content;
}

/** A newer checkpoint has replaced what was still to be read. */
class Overtaken extends Error {}

/** Gives `take` the frames. If a new checkpoint overtakes the reading, calls `take` again for a later moment. */
export async function readFrames<T>(
  log: Log,
  onProgress: (share: number) => void,
  take: (frames: AsyncIterable<Frame>, heap: HeapRow, tries: number) => Promise<T>,
): Promise<T> {
  for (let tries = 1; tries <= TRIES; tries++) {
    const { bytes } = await log.measure();
    const heap = await heapRowOf(log);
    try {
      return await take(counted(framesOf(log, heap), bytes, onProgress), heap, tries);
    } catch (error) {
      if (!(error instanceof Overtaken)) throw error;
    }
  }
  throw new CommandError(
    `The heap got a new checkpoint during each of ${TRIES} tries to read it. Run this nearer to the database, or when it is quieter.`,
  );
}

/** The seal of a log after `row`, given the one before it. */
export function sealAfter(seal: number, row: Row, bytes: Uint8Array, position: number): number {
  if (row.records.length === 0) return seal;
  if (row.follows !== seal) throw damaged(`row ${position} of its log does not continue the seal of those before it`);
  return sealOf(bytes);
}

async function* counted(
  frames: AsyncIterable<Frame>,
  total: number,
  onProgress: (share: number) => void,
): AsyncGenerator<Frame> {
  let bytes = 0;
  for await (const frame of frames) {
    yield frame;
    bytes += frame.bytes.length;
    onProgress(bytes / total);
  }
}

async function* framesOf(log: Log, heap: HeapRow): AsyncGenerator<Frame> {
  if (heap.checkpoint > heap.head) throw damaged(`its checkpoint is later than the head of its log, ${heap.head}`);
  let seal = heap.checkpoint === 0 ? 0 : yield* partsOf(log, heap);
  let position = heap.checkpoint;
  do {
    const { rows, head, checkpoint } = await log.read(position);
    if (position + rows.length > head) throw damaged(`its log goes on after its head, ${head}`);
    if (rows.length === 0 && position < heap.head)
      throw checkpoint > position ? new Overtaken() : damaged(`row ${position + 1} of its log is missing`);
    for (const bytes of rows.slice(0, heap.head - position)) {
      const content = decodeRow(bytes, ++position);
      seal = sealAfter(seal, content, bytes, position);
      yield { bytes, content };
    }
  } while (position < heap.head);
  if (seal !== heap.seal) throw damaged(`its seal is not that of its log, which ends at row ${position}`);
}

/** Returns the checkpoint's seal. */
async function* partsOf(log: Log, { checkpoint }: HeapRow): AsyncGenerator<Frame, number> {
  let seal: number | undefined;
  for (let index = 0; ; index++) {
    const bytes = await log.readPart(checkpoint, index);
    if (bytes === undefined) {
      const isReplaced = (await log.measure()).checkpoint !== checkpoint;
      throw isReplaced ? new Overtaken() : damaged(`part ${index} of its checkpoint is missing`);
    }
    const content = partAt(index, bytes);
    seal ??= content.seal;
    if (content.position !== checkpoint || content.index !== index || content.seal !== seal)
      throw damaged(`part ${index} of its checkpoint belongs elsewhere`);
    yield { bytes, content };
    if (content.isLast) return seal;
  }
}

function partAt(index: number, bytes: Uint8Array): Part {
  try {
    return decodePart(bytes);
  } catch (error) {
    throw error instanceof StoreError
      ? new StoreError(error.message.replace('a part', `part ${index}`), error.reason)
      : error;
  }
}

/**
 * Reads all of `frames` into a temporary file before giving the first. This is for a destination that is too slow to
 * keep up with the checkpoints of the source.
 */
export async function* spooled(frames: AsyncIterable<Frame>): AsyncGenerator<Frame> {
  const path = join(tmpdir(), `atom-stm-${randomUUID()}`);
  const file = openSync(path, 'wx+', 0o600);
  try {
    // Without a name, the file goes with the process however that ends.
    rmSync(path);
    const sizes: number[] = [];
    let parts = 0;
    for await (const { bytes, content } of frames) {
      writeFileSync(file, bytes);
      sizes.push(bytes.length);
      if (isPart(content)) parts++;
    }
    let at = 0;
    for (const [index, size] of sizes.entries()) {
      const bytes = Buffer.alloc(size);
      at += readSync(file, bytes, 0, size, at);
      yield { bytes, content: index < parts ? decodePart(bytes) : decodeRow(bytes, index - parts + 1) };
    }
  } finally {
    closeSync(file);
  }
}
