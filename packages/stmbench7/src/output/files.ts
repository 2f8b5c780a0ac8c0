import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BenchmarkError, messageOf } from '../errors.js';

/** Writes a file, and its folder if need be. A failure names the flag that chose the place. */
export function writeOutput(flag: string, path: string, content: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  } catch (error) {
    throw new BenchmarkError(`cannot write ${path} (${messageOf(error)}). Give ${flag} a place that can be written.`);
  }
}
