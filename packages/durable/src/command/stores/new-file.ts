// A SQLite file that holds a placeholder from the moment that it has its name. An empty one would open as an empty heap.
import { Buffer } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { existsSync, linkSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { describeError } from '@atom-stm/stm/replication';
import { schema } from '../../databases/driver.js';
import { APPLICATION_ID } from '../../databases/sqlite.js';
import { findDriver } from '../../databases/sqlite-drivers.js';
import { CommandError } from '../errors.js';

/** False if the file is there already. */
export function makeFile(path: string, heap: string): boolean {
  if (existsSync(path)) return false;
  const Opener = findDriver();
  const folder = dirname(path);
  if (!existsSync(folder)) throw new CommandError(`There is no folder ${folder}. Nothing was made. Check the path.`);
  const temporary = `${path}.${randomUUID().slice(0, 8)}`;
  try {
    const database = new Opener(temporary);
    try {
      // libsql does not close a file while it has a prepared statement, so the name goes in as digits.
      database.exec(`
        PRAGMA auto_vacuum = INCREMENTAL; BEGIN; PRAGMA application_id = ${APPLICATION_ID}; ${schema('BLOB').join(';')};
        INSERT INTO atom_stm_checkpoints VALUES (CAST(x'${Buffer.from(heap).toString('hex')}' AS TEXT), 0, 0, x'00'); COMMIT`);
    } finally {
      database.close();
    }
    return moveUnlessTaken(temporary, path);
  } catch (error) {
    throw new CommandError(`${path} cannot be made: ${describeError(error)}. Check that its folder may be written.`);
  } finally {
    removeFile(temporary);
  }
}

export function removeFile(path: string): void {
  rmSync(path, { force: true });
  removeCompanions(path);
}

function removeCompanions(path: string): void {
  for (const end of ['-wal', '-shm', '-journal']) rmSync(path + end, { force: true });
}

function moveUnlessTaken(temporary: string, path: string): boolean {
  if (existsSync(path)) return false;
  // SQLite would apply the write-ahead log or journal of a deleted file to this one.
  removeCompanions(path);
  try {
    linkSync(temporary, path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    // Some file systems have no links.
    renameSync(temporary, path);
  }
  return true;
}
