// A new database on this machine for one measurement. Both sync every commit.
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PostgresServer, query } from '../../../scripts/postgres.js';

const SIZE =
  "SELECT sum(pg_total_relation_size(oid)) AS bytes FROM pg_class WHERE relname ~ '^atom_stm' AND relkind = 'r'";

/** Each calls `work(location, bytesOnDisk)`, and removes the database afterwards. */
export const withDatabase = {
  async sqlite(work) {
    const folder = mkdtempSync(join(tmpdir(), 'atom-stm-bench-'));
    const bytes = () => readdirSync(folder).reduce((sum, file) => sum + statSync(join(folder, file)).size, 0);
    try {
      return await work(join(folder, 'bench.db'), bytes);
    } finally {
      rmSync(folder, { recursive: true });
    }
  },

  async postgres(work) {
    const server = await PostgresServer.start({ max_connections: 150 });
    const url = server.url();
    // As autovacuum would have, in a run of more than a minute.
    const bytes = () => query(url, 'VACUUM').then(async () => Number((await query(url, SIZE))[0].bytes));
    try {
      return await work(url, bytes);
    } finally {
      await server.dispose();
    }
  },
};
