import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { compileFunction } from 'node:vm';

export type Library = typeof import('atom-stm');

/** What a copy of the library finds in place of Node's own globals and modules. */
export interface Surroundings {
  readonly globals?: Record<string, unknown>;
  readonly modules?: Record<string, unknown>;
}

const path = createRequire(import.meta.url).resolve('atom-stm');
const requireBeside = createRequire(path);

/** The text of the bundle that users get. */
export const SHIPPED = readFileSync(path, 'utf8');

const compiled = new Map<string, Map<string, ReturnType<typeof compileFunction>>>();

/** Runs the bundle anew, so that the copy shares no state with any other. */
export function loadLibrary(source: string, surroundings: Surroundings): Library {
  const { modules = {} } = surroundings;
  // It stands for another thread, and so must not find the others.
  const globals = { ...surroundings.globals, globalThis: {} };
  const names = Object.keys(globals);
  const bySource = compiled.get(names.join()) ?? new Map();
  compiled.set(names.join(), bySource);
  if (!bySource.has(source)) {
    bySource.set(source, compileFunction(source, ['module', 'require', ...names], { filename: path }));
  }
  const module = { exports: {} };
  bySource.get(source)(module, (name: string) => modules[name] ?? requireBeside(name), ...Object.values(globals));
  return module.exports as Library;
}
