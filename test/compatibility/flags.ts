import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { run } from '../package/project.js';

export function commandOf(checkout: string): string {
  return resolve(checkout, JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8')).bin.stmbench7);
}

/** A line for each flag that `--help` lists, of `stmbench7` and its subcommands, and for each choice and default. */
export async function flagsOf(checkout: string, ...words: string[]): Promise<string[]> {
  const help = await run(checkout, process.execPath, commandOf(checkout), ...words, '--help');
  const entries = help.replace(/\n {3,}/g, ' ');
  const lines = [...entries.matchAll(/^ {2}(?:(-\w), )?(-.*?) {2,}(.*)/gm)].flatMap(([, short, flag, text]) => {
    const prefix = ['stmbench7', ...words, flag.replace(/([<[])\w+/, '$1value')].join(' ');
    const choices = text.match(/choices: ((?:"[^"]*"(?:, )?)+)/)?.[1].match(/"[^"]*"/g) ?? [];
    const facts = [
      ...(short ? [`short: ${short}`] : []),
      ...choices.map((choice) => `choice: ${choice}`),
      ...(text.match(/(default|preset): .*?(?=, |\))/g) ?? []),
    ];
    return [prefix, ...facts.map((fact) => `${prefix} ${fact}`)];
  });
  for (const [, name] of entries.matchAll(/^ {2}(\w+) \[options\]/gm)) {
    lines.push(...(await flagsOf(checkout, ...words, name)));
  }
  return lines;
}
