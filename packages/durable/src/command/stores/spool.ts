import { Buffer } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodePart, decodeRow } from '../../format/rows.js';
import { type Frame, isPart } from './frames.js';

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
