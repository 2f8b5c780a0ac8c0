// What a database holds, seen behind atom-stm's back.
import { setTimeout as sleep } from 'node:timers/promises';
import { ledgerIn } from './ledger.js';

/** `strayParts` belong to a checkpoint that is being written, or was never finished. */
export async function inspect(database, location) {
  const [row] = await database.query(
    location,
    `SELECT head, checkpoint, (SELECT min(position) FROM atom_stm_log) AS "firstRow",
      (SELECT count(*) FROM atom_stm_checkpoints WHERE position > checkpoint) AS "strayParts",
      (SELECT coalesce(max(position), 0) FROM atom_stm_checkpoints) AS "newestPart"
    FROM atom_stm_heaps`,
  );
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [name, Number(value)]));
}

export async function until(condition, what = condition) {
  for (const deadline = Date.now() + 60_000; !(await condition()); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`It has waited in vain for ${what}.`);
  }
}

/** Commits until no row that is in the log now is left. */
export async function trimLog(database, location, heap) {
  const { head } = await inspect(database, location);
  const { ballast } = ledgerIn(heap);
  await until(async () => {
    ballast.set('last', `${Math.random()}`.padEnd(300_000, '.'));
    return (await inspect(database, location)).firstRow > head + 2;
  });
}
