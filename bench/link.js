// Makes 'atom-stm' the build of this repository. With a `link:` dependency, pnpm would look for the command before it
// is built, and warn in every fresh clone.
import { rmSync, symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const link = new URL('node_modules/atom-stm', import.meta.url);
rmSync(link, { force: true });
symlinkSync(fileURLToPath(new URL('..', import.meta.url)), link, 'junction');
