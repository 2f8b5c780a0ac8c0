import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { transformSync } from 'esbuild';
import type { Block } from '../docs/markdown.js';
import { Project } from '../package/project.js';

const LOADERS: Record<string, 'js' | 'ts'> = { js: 'js', javascript: 'js', ts: 'ts', typescript: 'ts' };

export const isProgram = ({ language }: Block) => language in LOADERS;

/** Returns what a block prints. It lies in a checkout, so that 'atom-stm' is the build there, and runs in an empty folder. */
export function outputOf({ language, code }: Block, name: string, checkout = '.'): Promise<string> {
  const folder = resolve(checkout, 'build/tests/released-programs');
  const file = join(folder, `${name.replace(/\W/g, '-')}.mjs`);
  const loader = LOADERS[language];
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, loader === 'js' ? code : transformSync(code, { loader, target: 'node20' }).code);
  return new Project().node(file);
}
