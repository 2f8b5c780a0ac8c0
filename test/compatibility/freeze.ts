// Records a release's exports, programs and flags. releases.ts says how to run it.
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { blocksOf } from '../docs/markdown.js';
import { flagsOf } from './flags.js';
import { isProgram, outputOf } from './program.js';

const [checkout, folder] = process.argv.slice(2);
const fenced = (language: string, text: string) => `\`\`\`${language}\n${text}\`\`\`\n`;

const pages = ['.', 'docs', 'examples'].flatMap((part) =>
  readdirSync(join(checkout, part))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(part, name)),
);

const parts = ["# The manual's programs, each followed by what it printed, if anything\n"];
for (const page of pages) {
  for (const block of blocksOf(readFileSync(join(checkout, page), 'utf8')).filter(isProgram)) {
    const name = `${page}:${block.line}`;
    const output = await outputOf(block, name, checkout);
    parts.push(`## ${name}\n`, fenced(block.language, block.code));
    if (output !== '') parts.push(fenced('text', output));
  }
}

mkdirSync(folder, { recursive: true });
cpSync(join(checkout, 'test/package/exports.txt'), join(folder, 'exports.txt'));
writeFileSync(join(folder, 'programs.md'), parts.join('\n'));
writeFileSync(join(folder, 'flags.txt'), `${(await flagsOf(checkout)).join('\n')}\n`);
writeFileSync(join(folder, 'commands.json'), '[]\n', { flag: 'wx' });
