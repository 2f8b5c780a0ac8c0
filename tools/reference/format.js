import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const BIOME = fileURLToPath(import.meta.resolve('@biomejs/biome/bin/biome'));

/** Formats a page as the linter wants it. */
export function format(input) {
  return execFileSync(process.execPath, [BIOME, 'format', '--stdin-file-path=page.md'], { input, encoding: 'utf8' });
}
