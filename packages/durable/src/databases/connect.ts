import type { Settings } from '../protocol.js';
import { Log } from './log.js';
import { Postgres } from './postgres.js';
import { Sqlite } from './sqlite.js';

/** The log of a heap, which is yet to be opened. `onRow` may hear the position of a row that another has appended. */
export function logAt(
  { location, name, access, timeout }: Pick<Settings, 'location' | 'name' | 'access' | 'timeout'>,
  onRow: (position: number) => void = () => {},
): Log {
  const { kind, address } = location;
  const driver =
    kind === 'sqlite' ? new Sqlite(address, name, access, timeout) : new Postgres(address, name, access, onRow);
  return new Log(driver, name);
}
