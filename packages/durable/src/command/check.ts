// Verifying a heap. `readContents` checks the checksums and seals of all that an opening reads, and this checks the rest.
import { BoxKind } from '@atom-stm/stm/replication';
import type { Log } from '../databases/log.js';
import { Format, MIGRATIONS_ROOT, ROWS_CLASS } from '../format/codes.js';
import { damaged, decodeRow, formatForClass, formatForSortedKey } from '../format/rows.js';
import { collectionOf } from './contents/collections.js';
import { asDamageIn, type Contents, reach, readContents } from './contents/contents.js';
import { checkClaimedFormat, checkKey, nodesOf, partsOf } from './contents/layouts.js';
import { KIND_NAMES, Life, type Thing } from './contents/thing.js';
import { checkIndexes, tableRowsOf } from './contents/tx-tables.js';
import { malformed } from './errors.js';
import { sealAfter } from './stores/frames.js';
import { showCount, showName } from './terminal/escapes.js';
import type { ShowProgress } from './terminal/progress.js';

/** Throws at the first damage. Otherwise resolves to a summary of what was checked. */
export async function check(log: Log, show: ShowProgress): Promise<string> {
  const contents = await readContents(log, show);
  const { heap, partBytes, roots } = contents;
  if (partBytes !== heap.checkpointBytes)
    throw damaged(`its checkpoint has ${partBytes} bytes, and should have ${heap.checkpointBytes}`);
  if (heap.format < Format.Migrated && roots.some(([name]) => name === MIGRATIONS_ROOT))
    throw damaged(`it has had migrations, and claims format ${heap.format}`);
  const rows = (await checkKeptRows(log, heap.checkpoint)) + heap.head - heap.checkpoint;
  let things = 0;
  for (const [thing, from] of reach(contents.rootsBox)) {
    asDamageIn(
      () => from.label,
      () => checkReference(thing, contents),
    );
    if (!thing.isDefined) continue;
    asDamageIn(
      () => thing.label,
      () => checkThing(thing, heap.format),
    );
    show('Checking', ++things / contents.things.size);
  }
  const counts = `checkpoint bytes: ${showCount(partBytes)}, rows: ${showCount(rows)}, things: ${showCount(things)}`;
  return `The heap ${showName(heap.name)} is sound (${counts}).`;
}

/**
 * Checks and counts the rows up to the checkpoint, which only a process that lags still reads. They may be trimmed
 * meanwhile.
 */
async function checkKeptRows(log: Log, checkpoint: number): Promise<number> {
  const firstRow = async (): Promise<number> => {
    const sql = 'SELECT min(position) AS first FROM atom_stm_log WHERE name = $1';
    return Number((await log.driver.query(sql, [log.name]))[0].first ?? Infinity);
  };
  let [position, count] = [(await firstRow()) - 1, 0];
  let seal: number | undefined;
  while (position < checkpoint) {
    const { rows } = await log.read(position);
    if (rows.length === 0 && (await firstRow()) > position) break;
    if (rows.length === 0) throw damaged(`row ${position + 1} of its log is missing`);
    for (const bytes of rows.slice(0, checkpoint - position)) {
      const row = decodeRow(bytes, ++position);
      if (row.records.length > 0) seal = sealAfter(seal ?? row.follows, row, bytes, position);
      count++;
    }
  }
  return count;
}

function checkReference(thing: Thing, { things }: Contents): void {
  const actual = things.get(thing.id) ?? thing;
  if (actual.kind !== thing.kind && actual.isDefined)
    malformed(`a reference to ${thing.label} finds a ${KIND_NAMES[actual.kind]}`);
  if (thing.life === Life.Dropped) malformed(`a reference leads to ${thing.label}, which was dropped`);
}

function checkThing(thing: Thing, format: number): void {
  for (const part of partsOf(thing))
    if (!part.isDefined) malformed(`a reference leads to ${part.label}, which is missing`);
  if (thing.tree !== undefined) {
    const [first] = thing.tree.entries.keys();
    for (const key of thing.tree.entries.keys()) checkKey(key, thing.tree.seed === undefined, first);
    if (thing.tree.seed === undefined) checkClaimedFormat(format, formatForSortedKey(first));
  } else if (thing.kind === BoxKind.Object) {
    const { object } = thing;
    const nodes = nodesOf(object);
    if (nodes !== undefined) collectionOf(object.className, nodes);
    checkClaimedFormat(format, formatForClass(object.className));
    const rows = tableRowsOf(object);
    if (rows !== undefined && object.className === ROWS_CLASS) checkIndexes(rows);
  }
}
