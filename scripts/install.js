// Installs the tools in a fresh clone. pnpm does so before any script that it runs, but not before it packs.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

if (!existsSync('node_modules')) {
  const { status } = spawnSync(process.execPath, [process.env.npm_execpath, 'install'], { stdio: ['ignore', 2, 2] });
  process.exit(status ?? 1);
}
