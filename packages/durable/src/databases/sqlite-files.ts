// The files of a SQLite database. SQLite goes on writing to those that it has open, whatever has become of their names.
// This module never opens them: closing a descriptor would drop all the locks that the process has on the file.
import { accessSync, constants, existsSync, realpathSync, type Stats, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { StoreError } from '@atom-stm/stm';

export class SqliteFiles {
  /** The size of the write-ahead log at the last `check`. */
  walBytes = 0;
  /** When the database file was last written, as of that `check`. */
  writtenAt = 0;
  private readonly known = new Map<string, Stats | undefined>();
  private readonly wal: string;
  private readonly index: string;

  /** Comes just after the database is opened. */
  constructor(private readonly path: string) {
    const real = realpathSync(path);
    [this.wal, this.index] = [`${real}-wal`, `${real}-shm`];
    this.note(path);
  }

  /** Comes while the connection is in WAL mode. From then on, nobody else removes those files unless by hand. */
  noteWal(): void {
    if (!this.known.has(this.wal)) for (const path of [this.wal, this.index]) this.note(path);
  }

  /** Throws unless the next process to open the database would get the same files. */
  check(): void {
    for (const [path, before] of this.known) {
      const now = statSync(path, { throwIfNoEntry: false });
      if (now === undefined) throw gone(path, 'deleted or moved');
      if (now.ino !== before?.ino || now.dev !== before.dev) throw gone(path, 'replaced');
      if (path === this.path) this.writtenAt = now.mtimeMs;
      if (path === this.wal) this.walBytes = now.size;
    }
  }

  private note(path: string): void {
    this.known.set(path, statSync(path, { throwIfNoEntry: false }));
  }
}

/** Whether no process has the database open, and this one could not make the files that opening it as usual takes. */
export function isAtRest(path: string): boolean {
  const real = realpathSync(path);
  try {
    for (const each of [real, dirname(real)]) accessSync(each, constants.W_OK);
    return false;
  } catch {
    return !existsSync(`${real}-wal`);
  }
}

export function gone(path: string, how: string): StoreError {
  return new StoreError(
    `${path} was ${how} while the heap was open, so no commit would be kept. ` +
      'Stop all processes, put the right file in place with no -wal or -shm file of another beside it, and start again.',
    'damaged',
  );
}
