// The arguments of `openHeap`. No message repeats the location, which may hold a password.
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { OptionError, UsageError } from 'atom-stm';
import type { Settings } from './protocol.js';

const DEFAULTS = { name: 'default', maxBytes: 2 ** 30, timeout: 10_000, readOnly: false, create: true, migrations: [] };

const RULES: Readonly<Record<string, readonly [allows: (value: unknown) => boolean, expected: string]>> = {
  name: [
    (name) => typeof name === 'string' && /^[^\0\p{Surrogate}]{1,200}$/u.test(name),
    'a string of 1 to 200 characters, none of them NUL',
  ],
  maxBytes: [
    (bytes) => typeof bytes === 'number' && bytes >= 2 ** 20 && bytes <= 2 ** 32,
    `a number from ${2 ** 20} (1 MiB) to ${2 ** 32} (4 GiB)`,
  ],
  timeout: [(ms) => typeof ms === 'number' && ms > 0, 'a number of milliseconds above 0'],
  readOnly: [(flag) => typeof flag === 'boolean', 'true or false'],
  create: [(flag) => typeof flag === 'boolean', 'true or false'],
  migrations: [
    (list) => Array.isArray(list) && Array.from(list).every((migration) => typeof migration === 'function'),
    'an array of functions',
  ],
  signal: [(signal) => signal instanceof AbortSignal, 'an AbortSignal'],
  onProgress: [(listener) => typeof listener === 'function', 'a function'],
};

/** If a connection string were taken for a path, it would name a new file, and errors about that would show its password. */
const CONNECTION_STRING = /^\s*[a-z][\w+.-]*:|:\/\/|:.*@|\b(?:password|pwd)\s*=/is;
const DRIVE = /^[a-z]:/i;

export function settingsOf(location: unknown, options: unknown = {}): Settings {
  if (typeof options !== 'object' || options === null)
    throw new OptionError('The options of openHeap() must be an object.');
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(RULES, name)) {
      throw new OptionError(`openHeap() has no option '${name}'. It has: ${Object.keys(RULES).join(', ')}.`);
    }
    const [allows, expected] = RULES[name];
    if (!allows(value)) throw new OptionError(`The option '${name}' of openHeap() must be ${expected}.`);
  }
  const { name, maxBytes, timeout, readOnly, create, migrations } = { ...DEFAULTS, ...Object.fromEntries(given) };
  const calledOff = new Int32Array(new SharedArrayBuffer(4));
  const access = readOnly ? 'read' : create ? 'create' : 'write';
  return { location: locationOf(location), name, access, migrations: migrations.length, maxBytes, timeout, calledOff };
}

function locationOf(location: unknown): Settings['location'] {
  const text = location instanceof URL ? location.href : location;
  if (typeof text !== 'string' || text === '') throw notALocation(text === '' ? 'an empty string' : typeof text);
  if (/^postgres(?:ql)?:\/\//i.test(text)) return { kind: 'postgres', address: text };
  if (text.startsWith('file:///')) return fileAt(pathOf(text));
  if (text.startsWith('file:'))
    throw notALocation("a URL that begins with 'file:' and not 'file:///'. Give its path alone");
  if (text === ':memory:')
    throw new UsageError("':memory:' would keep nothing. Give a path, or use SharedHeap.create().");
  if (CONNECTION_STRING.test(text.replace(DRIVE, ''))) throw notALocation('another kind of connection string');
  return fileAt(text);
}

function pathOf(url: string): string {
  try {
    return fileURLToPath(url);
  } catch {
    throw notALocation('a file URL that stands for no path');
  }
}

function fileAt(path: string): Settings['location'] {
  // A driver would cut the path there, and so open another file.
  if (path.includes('\0')) throw notALocation('a path with a NUL in it');
  return { kind: 'sqlite', address: resolve(path) };
}

function notALocation(what: string): UsageError {
  return new UsageError(`openHeap() takes the path of a SQLite file or a postgres:// URL, not ${what}.`);
}
