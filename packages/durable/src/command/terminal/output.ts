// Standard output and standard error. Output blocks, so a slow reader holds the command up and nothing piles up in memory.

import { Buffer } from 'node:buffer';
import { writeSync } from 'node:fs';
import { describeError } from '@atom-stm/stm/replication';
import { CommandError } from '../errors.js';
import { escaped } from './escapes.js';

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

const HAS_PASSWORD = /:.*@|(?:password|pwd)\s*=/is;

/** The library's messages are for a programmer, and these parts do not suit a user of the command. */
const REWORDINGS: readonly (readonly [from: string, to: string])[] = [
  [', or let openHeap() create it', ''],
  ["The option 'name' of openHeap()", '--name'],
  [', or use SharedHeap.create()', ''],
  ['openHeap()', 'atom-stm'],
];

/** Writes to standard error. Any message may repeat an argument, and any argument may be a URL with a password. */
export function tell(message: string): void {
  const reworded = REWORDINGS.reduce((text, [from, to]) => text.replace(from, to), withoutPasswords(message));
  process.stderr.write(`${escaped(reworded.trim().replaceAll(/\s*\n\s*/g, ' '))}\n`);
}

function withoutPasswords(message: string): string {
  const secrets = process.argv.slice(2).filter((argument) => HAS_PASSWORD.test(argument));
  const forms = secrets.flatMap((secret) => [secret, secret.replace(/^--[\w-]+=/, '')]);
  return forms
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1)])
    .reduce((text, secret) => text.replaceAll(secret, '***'), message)
    .replace(/(?<=unknown option '(?:-\w|--[\w-]+=)).*'/s, "'");
}
