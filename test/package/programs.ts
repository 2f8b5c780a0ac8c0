// The programs that some soaks need, and that npm does not bring.
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { run } from './project.js';

function onPath(...names: string[]): string | undefined {
  const folders = process.env.PATH.split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find((file) => existsSync(file));
}

export function chromium(): string {
  const found = process.env.CHROMIUM ?? onPath('chromium', 'chromium-browser', 'google-chrome');
  if (found === undefined) throw new Error('This needs Chromium. Install it, or set CHROMIUM to its path.');
  return found;
}

/** The running Node if it is new enough, and else conda-forge's. */
export async function nodeOfVersion(major: number): Promise<string> {
  if (Number.parseInt(process.versions.node, 10) >= major) return process.execPath;
  const prefix = resolve(`build/node${major}`);
  if (!existsSync(join(prefix, 'bin/node'))) {
    if (onPath('micromamba') === undefined) throw new Error(`Run this with Node ${major}, or install micromamba.`);
    await run('.', 'micromamba', 'create', '--yes', '--prefix', prefix, '--channel', 'conda-forge', `nodejs=${major}`);
  }
  return join(prefix, 'bin/node');
}
