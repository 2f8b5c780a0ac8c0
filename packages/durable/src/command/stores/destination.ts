// Where `copy` and `load` write. Until they finish, the heap is the old one, or a placeholder that does not open.
import { StoreError } from '@atom-stm/stm';
import { Outage } from '../../databases/driver.js';
import type { Log } from '../../databases/log.js';
import type { Settings } from '../../protocol.js';
import { CommandError } from '../errors.js';
import { showName } from '../terminal/escapes.js';
import { Draft } from './draft.js';
import { withLog } from './heaps.js';
import { makeFile, removeFile } from './new-file.js';

/** A placeholder is a part at position 0, where no checkpoint is. A heap with parts but no row of its own does not open. */
const PLACEHOLDER = 'atom_stm_checkpoints WHERE name = $1 AND position = 0';
const ADD_PLACEHOLDER =
  'INSERT INTO atom_stm_checkpoints (name, position, part, data) VALUES ($1, 0, 0, $2) ON CONFLICT DO NOTHING';
const OCCUPANTS = `
  SELECT (SELECT count(*) FROM ${PLACEHOLDER}) AS placeholders,
    (SELECT count(*) FROM atom_stm_heaps WHERE name = $1) + (SELECT count(*) FROM atom_stm_log WHERE name = $1) +
    (SELECT count(*) FROM atom_stm_checkpoints WHERE name = $1 AND position > 0) AS others`;
const ANYTHING = 'SELECT name FROM atom_stm_heaps UNION ALL SELECT name FROM atom_stm_checkpoints LIMIT 1';

/** Fills a draft, and resolves to that and its format. To start again, it asks for another draft. */
export type Fill = (newDraft: () => Promise<Draft>) => Promise<[draft: Draft, format: number]>;

/** Resolves to the size of the new heap. After a failure, the store is as it was. */
export async function writeHeap(settings: Settings, force: boolean, fill: Fill): Promise<number> {
  const { kind, address } = settings.location;
  const isNewFile = kind === 'sqlite' && makeFile(address, settings.name);
  let isLeftEmpty = false;
  try {
    return await withLog(settings, async (log) => {
      await log.driver.prepare().catch(refuseDamaged);
      const hasOwnPlaceholder = (await claim(log, force)) || isNewFile;
      try {
        return await fillAndPublish(log, force, fill);
      } catch (error) {
        if (hasOwnPlaceholder) isLeftEmpty = await release(log).catch(() => false);
        throw error;
      }
    });
  } finally {
    if (isNewFile && isLeftEmpty) removeFile(address);
  }
}

/** Refuses to replace a heap without `force`. Resolves to whether a placeholder had to be added. */
async function claim({ driver, name }: Log, force: boolean): Promise<boolean> {
  const [{ placeholders, others }] = await driver.query(OCCUPANTS, [name]);
  if (Number(others) > 0 && !force) {
    throw new CommandError(
      `The destination has a heap called ${showName(name)} already. Nothing was changed. Add --force to replace it.`,
    );
  }
  if (Number(others) + Number(placeholders) > 0) return false;
  await driver.query(ADD_PLACEHOLDER, [name, Uint8Array.of(0)]);
  return true;
}

/** Deletes the placeholder, and resolves to whether the store is then empty. */
async function release({ driver, name }: Log): Promise<boolean> {
  await driver.query(`DELETE FROM ${PLACEHOLDER}`, [name]);
  return (await driver.query(ANYTHING, [])).length === 0;
}

async function fillAndPublish(log: Log, force: boolean, fill: Fill): Promise<number> {
  let latest: Draft | undefined;
  try {
    const [draft, format] = await fill(async () => {
      latest = new Draft(log);
      await latest.sweep();
      return latest;
    });
    await draft.publish(format, force).catch(explainFailure);
    return draft.bytes;
  } catch (error) {
    await latest?.discard().catch(() => {});
    throw error;
  } finally {
    await log.driver.shrink().catch(() => {});
  }
}

function explainFailure(error: unknown): never {
  if (!(error instanceof Outage)) throw error;
  if (/constraint/i.test(error.message))
    throw new CommandError('Another process has made or replaced that heap meanwhile. Nothing was changed. Try again.');
  if (error.isRefusal) throw error;
  throw new CommandError(`${error.message} The destination is as it was, or has all of the new heap: inspect it.`);
}

function refuseDamaged(error: unknown): never {
  if (!(error instanceof StoreError && error.reason === 'damaged')) throw error;
  const remedy = 'This is the destination. Move it away, with any -wal and -shm file, or choose another.';
  throw new StoreError(error.message.replace('Restore it from a backup.', remedy), 'damaged');
}
