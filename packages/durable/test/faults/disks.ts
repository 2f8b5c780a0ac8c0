// Disks that really fill up, where the system lets a test have one.
import { execFileSync, spawnSync } from 'node:child_process';
import { chownSync, mkdtempSync, rmdirSync, rmSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { after } from 'node:test';
import { postgres, sqlite } from '../support/databases.js';

const mounted = [];

after(() => {
  for (const folder of mounted) {
    execFileSync('umount', ['--lazy', folder]);
    rmdirSync(folder);
  }
});

/** A new location on a tmpfs, or null if mounting is not allowed. */
export async function onSmallDisk(database) {
  const folder = mkdtempSync(join(tmpdir(), 'atom-stm-disk-'));
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=48m', 'tmpfs', folder]).status !== 0) {
    rmdirSync(folder);
    return null;
  }
  mounted.push(folder);
  const filler = join(folder, 'filler');
  return {
    location: database === sqlite ? join(folder, 'heap.db') : await inTablespace(folder),
    fill(leaving = 0) {
      const { bavail, bsize } = statfsSync(folder);
      try {
        writeFileSync(filler, Buffer.alloc(Math.max(0, bavail * bsize - leaving)));
      } catch (error) {
        // The database has taken some of it meanwhile.
        if (error.code !== 'ENOSPC') throw error;
      }
    },
    free: () => rmSync(filler),
  };
}

async function inTablespace(folder) {
  const location = await postgres.create();
  const { uid, gid } = statSync((await postgres.server()).folder);
  const name = `"${basename(folder)}"`;
  chownSync(folder, uid, gid);
  await postgres.query(location, `CREATE TABLESPACE ${name} LOCATION '${folder}'`);
  await postgres.query(location, `ALTER DATABASE ${basename(location)} SET default_tablespace = ${name}`);
  return location;
}

export const canLimitFiles = spawnSync('prlimit', ['--version']).status === 0;

/** Node ignores SIGXFSZ, so a write beyond the limit fails as it would on a full disk. */
export function limitFiles({ pid }, bytes) {
  execFileSync('prlimit', ['--pid', `${pid}`, `--fsize=${bytes}:`]);
}
