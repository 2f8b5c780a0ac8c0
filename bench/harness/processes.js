// Each measurement gets a new process, so that JIT feedback, garbage and AsyncLocalStorage stay with their owner.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const CHILD = fileURLToPath(new URL('child.js', import.meta.url));
const TIMEOUT_MS = 15 * 60_000;

/** Runs a program as in production, and returns what it prints. */
export function runProgram(program, args) {
  const env = { ...process.env, NODE_ENV: 'production' };
  const run = spawnSync(program, args, { env, encoding: 'utf8', timeout: TIMEOUT_MS });
  if (run.status !== 0) throw new Error(run.error?.message ?? (run.stderr.trim() || `Ended by ${run.signal}.`));
  return run.stdout;
}

export function runNode(args) {
  return JSON.parse(runProgram(process.execPath, args));
}

/** A job that calls the function `name` of `work/<file>.js` with `args`. */
export function contender(file, name, args = [], nodeFlags = []) {
  return {
    name: `${file}.${name}(${args.join(', ')})`,
    measure: () => runNode([...nodeFlags, CHILD, file, name, JSON.stringify(args)]),
  };
}
