// The built command, as a child process.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openHeap } from 'atom-stm/durable';

export const COMMAND = resolve(JSON.parse(readFileSync('package.json', 'utf8')).bin['atom-stm']);

/** Its standard input stays open. */
export function start(args, options = {}) {
  const child = spawn(process.execPath, [COMMAND, ...args], options);
  const output = { stdout: [], stderr: [] };
  for (const name in output) child[name].on('data', (chunk) => output[name].push(chunk));
  child.stdin.on('error', () => {});
  const textOf = (name) => Buffer.concat(output[name]).toString();
  const ended = once(child, 'close').then(([code, signal]) => {
    return { code, signal, stdout: textOf('stdout'), stderr: textOf('stderr') };
  });
  return { child, ended };
}

export function run(args, input, options) {
  const { child, ended } = start(args, options);
  child.stdin.end(input);
  return ended;
}

/** Gives standard output. */
export async function succeed(args, input) {
  const { code, stdout, stderr } = await run(args, input);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: '' });
  return stdout;
}

/** It must say why in one line, and nothing else. */
export async function fail(args, cause, input) {
  const { code, stdout, stderr } = await run(args, input);
  assert.match(stderr, cause);
  assert.match(stderr, /^error: .*\n$/);
  assert.deepEqual({ code, stdout }, { code: 1, stdout: '' });
  return stderr;
}

/** Opens the heap for `work` alone. */
export async function using(location, work, options = {}) {
  const heap = await openHeap(location, { maxBytes: 2 ** 28, ...options });
  try {
    return await work(heap);
  } finally {
    await heap.close();
  }
}

/** A new store whose root `note` holds `value`. */
export async function storeOf(database, value, options) {
  const location = await database.create();
  await using(location, (heap) => heap.root('note', () => value), options);
  return location;
}

export const noteIn = (location, options) =>
  using(location, (heap) => heap.root('note'), { create: false, ...options });

export async function until(condition) {
  for (const deadline = Date.now() + 60_000; !(await condition()); await sleep(10)) assert.ok(Date.now() < deadline);
}
