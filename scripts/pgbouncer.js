// A PgBouncer of its own for a test, in front of one database. It is Debian's package `pgbouncer`, or any on the PATH.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, query, unprivileged } from './postgres.js';

export function findPgBouncer() {
  return [...process.env.PATH.split(delimiter), '/usr/sbin']
    .map((folder) => join(folder, 'pgbouncer'))
    .find(existsSync);
}

/** All clients take turns at one session, a transaction at a time. */
export async function startPgBouncer(location) {
  const url = new URL(location);
  const server = `${url.pathname.slice(1)} = host=${url.hostname} port=${url.port} user=${url.username}`;
  url.port = await freePort();
  const settings = [`listen_port=${url.port}`, 'listen_addr=127.0.0.1', 'unix_socket_dir=', 'auth_type=any'];
  const folder = mkdtempSync(join(tmpdir(), 'atom-stm-pgbouncer-'));
  const file = join(folder, 'pgbouncer.ini');
  chmodSync(folder, 0o755);
  writeFileSync(
    file,
    ['[databases]', server, '[pgbouncer]', ...settings, 'pool_mode=transaction', 'default_pool_size=1', ''].join('\n'),
  );

  const pooler = spawn(findPgBouncer(), [file], { ...unprivileged(), stdio: 'ignore' });
  const exited = once(pooler, 'exit').then(() => rmSync(folder, { recursive: true }));
  process.once('exit', () => pooler.kill('SIGKILL'));
  while (!(await query(url.href, 'SELECT 1').catch(() => false))) {
    if (pooler.exitCode !== null) throw new Error('PgBouncer did not start.');
    await sleep(20);
  }
  const stop = () => {
    pooler.kill('SIGKILL');
    return exited;
  };
  return { url: url.href, stop };
}
