// Standard output. Writes block, so that a slow reader holds the command up and nothing piles up in memory.
import { Buffer } from 'node:buffer';
import { writeSync } from 'node:fs';
import { describeError } from '@atom-stm/stm/replication';
import { CommandError } from '../errors.js';

const STDOUT = 1;
const BUFFERED = 1 << 16;

const nap = new Int32Array(new SharedArrayBuffer(4));
let pending = '';

/** The reader of the output has gone, as `head` does. */
export class OutputClosed extends Error {}

export function write(text: string): void {
  pending += text;
  if (pending.length >= BUFFERED) flush();
}

export function writeLine(text = ''): void {
  write(`${text}\n`);
}

export function flush(): void {
  const bytes = Buffer.from(pending);
  pending = '';
  for (let at = 0; at < bytes.length; ) at += writeSome(bytes, at);
}

function writeSome(bytes: Buffer, at: number): number {
  try {
    return writeSync(STDOUT, bytes, at);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EPIPE' || code === 'ECONNRESET') throw new OutputClosed();
    if (code !== 'EAGAIN')
      throw new CommandError(`The output is not whole: ${describeError(error)}. Send it to a place that has room.`);
    Atomics.wait(nap, 0, 0, 1);
    return 0;
  }
}
