// A program written against a release must keep working. Each folder of releases/ is frozen: a failure here is mended
// in the library, not in the folder. To add a release, with its commit built in <checkout>:
//   1. Run these tests, which compiles freeze.ts.
//   2. node build/tests/test/compatibility/freeze.js <checkout> test/compatibility/releases/<version>-<commit>
//   3. Write commands.json there, with runs of the commands and flags that are new in it, if there are any.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const FOLDER = 'test/compatibility/releases';

export const releases = readdirSync(FOLDER).filter((name) => !name.startsWith('.'));
assert.notDeepEqual(releases, []);

export function readFrozen(release: string, file: string): string {
  return readFileSync(join(FOLDER, release, file), 'utf8').replaceAll('\r\n', '\n');
}
