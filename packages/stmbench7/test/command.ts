// Runs the built `stmbench7` command as a user does.
import assert from 'node:assert/strict';
import { type ChildProcess, execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { RunResult } from '../src/run/result.js';

const COMMAND = 'dist/stmbench7/cli.js';

export interface Exit {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface Running {
  readonly child: ChildProcess;
  readonly exit: Promise<Exit>;
}

/** Arguments separated by spaces, or listed where one may contain a space. */
export type Arguments = string | readonly string[];

export function start(args: Arguments, command = COMMAND): Running {
  let finish: (exit: Exit) => void;
  const exit = new Promise<Exit>((resolveExit) => {
    finish = resolveExit;
  });
  const list = typeof args === 'string' ? args.split(' ') : args;
  const child = execFile(process.execPath, [command, ...list], (_, stdout, stderr) =>
    finish({ code: child.exitCode, stdout, stderr }),
  );
  return { child, exit };
}

export function stmbench7(args: Arguments, command = COMMAND): Promise<Exit> {
  return start(args, command).exit;
}

/** Runs the command and returns what it prints. It must succeed. */
export async function outputOf(args: Arguments): Promise<string> {
  const { code, stdout, stderr } = await stmbench7(args);
  assert.equal(code, 0, stderr);
  return stdout;
}

export async function resultOf(args: string): Promise<RunResult> {
  return JSON.parse(await outputOf(`${args} --json`));
}

/** Makes a folder that is removed when the test file ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'stmbench7-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Copies the built package, changes the one match of `pattern` in a file of it, and returns the copy's command. */
export function patchedCommand(file: string, pattern: RegExp, replacement: string): string {
  const folder = scratchFolder();
  cpSync('dist', join(folder, 'dist'), { recursive: true });
  cpSync('package.json', join(folder, 'package.json'));
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');

  const text = readFileSync(file, 'utf8');
  assert.equal(text.match(new RegExp(pattern, 'g'))?.length, 1, `${pattern} must match once in ${file}`);
  writeFileSync(join(folder, file), text.replace(pattern, replacement));
  return join(folder, COMMAND);
}
