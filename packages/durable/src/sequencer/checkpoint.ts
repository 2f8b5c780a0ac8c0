import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Checkpoint, Log } from '../databases/log.js';
import { encodePart } from '../format/rows.js';
import { Dump } from './dump.js';
import type { Replica } from './replica.js';

const PART_BYTES = 1 << 20;
/** How many things or entries a checkpoint writes before commits get their turn. */
const STEP = 128;

/** Writes all that is attached now, while commits go on. Null if the replica was reloaded meanwhile. */
export async function writeCheckpoint(log: Log, replica: Replica): Promise<Checkpoint | null> {
  const { store, things, progress, reloadedAt } = replica;
  const { nextId } = things;
  const snapshot = store.pin();
  const dump = new Dump(replica, snapshot);
  const steps = dump.define(things.attached.upTo(store.cellsEnd));
  /** Returns false once all is written. */
  const advance = (): boolean => {
    for (let count = 0; count < STEP && dump.writer.out.length < PART_BYTES; count++)
      if (steps.next().done) return false;
    return true;
  };
  let [index, bytes] = [0, 0];
  const writePart = (isLast: boolean): Promise<void> => {
    const part = encodePart({ ...progress, nextId, index, isLast, records: [dump.cut()] });
    bytes += part.length;
    return log.writePart(progress.position, index++, part);
  };
  things.isBeingDumped = true;
  try {
    while (store.withoutCaching(advance)) {
      if (dump.writer.out.length >= PART_BYTES) await writePart(false);
      else if (!store.isBurden(snapshot)) await nextTurn();
    }
    await writePart(true);
    return replica.reloadedAt === reloadedAt ? { position: progress.position, parts: index, bytes } : null;
  } catch (error) {
    await log.abandonCheckpoint(progress.position);
    throw error;
  } finally {
    steps.return(undefined);
    things.isBeingDumped = false;
    store.unpin(snapshot);
  }
}
