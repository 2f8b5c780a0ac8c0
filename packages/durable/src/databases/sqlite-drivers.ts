// The three drivers of SQLite, and what they have in common.
import { StoreError } from '@atom-stm/stm';
import { describeError } from '@atom-stm/stm/replication';
import { loadModule, type Parameter, type Result } from './driver.js';

interface Statement {
  all(...parameters: Parameter[]): Result[];
  run(...parameters: Parameter[]): Result;
}

export interface Database {
  prepare(sql: string): Statement;
  exec(sql: string): void;
  close(): void;
}

type Opener = new (path: string) => Database;

const NAMES = ['node:sqlite', 'better-sqlite3', 'libsql'];

/** The first driver that works. One may be installed for another program's sake, and be unbuilt or built for another Node. */
export function findDriver(): Opener {
  let failures = '';
  for (const name of NAMES) {
    try {
      checkNode(name);
      const module = loadModule<Opener & { DatabaseSync?: Opener }>(name);
      if (module === undefined) continue;
      const Opener = module.DatabaseSync ?? module;
      new Opener(':memory:').close();
      return Opener;
    } catch (error) {
      failures += `\n${name} is installed, but does not load: ${describeError(error)}`;
    }
  }
  throw new StoreError(
    `A heap in a file needs SQLite, which Node ${process.versions.node} lacks. Run "npm install libsql" or ` +
      `"npm install better-sqlite3", or use Node 22.13 or later.${failures}`,
    'no driver',
  );
}

/** An add-on for a later Node may load, and then crash the process. */
function checkNode(name: string): void {
  let range: unknown;
  try {
    range = require(`${name}/package.json`).engines?.node;
  } catch {
    // The package is missing, or does not export that file.
  }
  if (typeof range !== 'string') return;
  const starts = range.split('||').map((part) => /^[\s>=^~v]*(\d+)(?:\.(\d+))?/.exec(part) ?? []);
  const [major, minor] = process.versions.node.split('.').map(Number);
  const isLater = ([, from = '0', fromMinor = '0']: readonly string[]): boolean =>
    (Number(from) - major || Number(fromMinor) - minor) > 0;
  if (starts.every(isLater)) throw new Error(`this version of it needs Node ${range}`);
}
