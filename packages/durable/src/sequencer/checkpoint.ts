import { setImmediate as nextTurn } from 'node:timers/promises';
import type { VBox } from '@atom-stm/stm/replication';
import type { Checkpoint, Log } from '../databases/log.js';
import { encodePart } from '../format/rows.js';
import { Dump } from './dump.js';
import type { Replica } from './replica.js';

const PART_BYTES = 1 << 20;
/** How many things or entries it writes before commits get their turn. */
const STEP = 512;

/** Writes all that is attached now, while commits go on. Null if the replica was reloaded meanwhile. */
export async function writeCheckpoint(log: Log, replica: Replica): Promise<Checkpoint | null> {
  const { store, things, progress, reloadedAt } = replica;
  const { nextId } = things;
  const attached = new Map(things.attached);
  const snapshot = store.pin();
  const dump = new Dump(replica, snapshot, new Map(things.shapes), (id) => attached.get(id) as VBox);
  let [index, bytes, steps] = [0, 0, 0];
  const writePart = (isLast: boolean): Promise<void> => {
    const part = encodePart({ ...progress, nextId, index, isLast, records: [dump.cut()] });
    bytes += part.length;
    return log.writePart(progress.position, index++, part);
  };
  try {
    for (const id of attached.keys()) {
      for (const _ of dump.define(id)) {
        if (dump.writer.out.length >= PART_BYTES) await writePart(false);
        else if (++steps % STEP === 0 && !store.isBurden(snapshot)) await nextTurn();
      }
    }
    await writePart(true);
    return replica.reloadedAt === reloadedAt ? { position: progress.position, parts: index, bytes } : null;
  } catch (error) {
    await log.abandonCheckpoint(progress.position);
    throw error;
  } finally {
    store.unpin(snapshot);
  }
}
