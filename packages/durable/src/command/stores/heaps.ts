// The heaps of a store, as atom_stm_heaps lists them.
import { StoreError } from '@atom-stm/stm';
import { logAt } from '../../databases/connect.js';
import type { Result } from '../../databases/driver.js';
import type { Log } from '../../databases/log.js';
import { checkFormat, damaged } from '../../format/rows.js';
import type { Settings } from '../../protocol.js';
import { showName } from '../terminal/escapes.js';

export interface HeapRow {
  readonly name: string;
  readonly format: number;
  readonly head: number;
  readonly seal: number;
  readonly checkpoint: number;
  readonly checkpointBytes: number;
  /** The size of all the rows that the log still has. */
  readonly logBytes: number;
}

const HEAPS = `
  SELECT name, format, head, seal, checkpoint, checkpoint_bytes,
    (SELECT coalesce(sum(length(data)), 0) FROM atom_stm_log WHERE name = h.name) AS log_bytes
  FROM atom_stm_heaps h`;

/** Connects, and does not look for the heap yet. */
export async function withLog<T>(settings: Settings, work: (log: Log) => Promise<T>): Promise<T> {
  const log = logAt(settings);
  try {
    return await work(log);
  } finally {
    await log.driver.close().catch(() => {});
  }
}

/** Like `log.open()`, but if the heap is missing it says which there are. */
export async function findHeap(log: Log): Promise<void> {
  try {
    await log.open();
  } catch (error) {
    const others = isMissing(error) ? await otherHeaps(log).catch(() => '') : '';
    if (others === '') throw error;
    throw new StoreError(
      `The store has no heap called ${showName(log.name)}. Give --name one of: ${others}.`,
      'missing',
    );
  }
}

export function isMissing(error: unknown): boolean {
  return error instanceof StoreError && error.reason === 'missing';
}

/** The names of the store's other heaps, for a message. */
export async function otherHeaps({ driver, name }: Log): Promise<string> {
  const others = await driver.query('SELECT name FROM atom_stm_heaps WHERE name <> $1 ORDER BY name', [name]);
  return others.map((heap) => showName(String(heap.name))).join(', ');
}

export async function allHeaps({ driver }: Log): Promise<HeapRow[]> {
  return (await driver.query(`${HEAPS} ORDER BY name`, [])).map(heapOf);
}

export async function heapRowOf({ driver, name }: Log): Promise<HeapRow> {
  const [heap] = (await driver.query(`${HEAPS} WHERE name = $1`, [name])).map(heapOf);
  if (heap === undefined) throw damaged('its row in atom_stm_heaps is gone');
  checkFormat(heap.format);
  return heap;
}

function heapOf(row: Result): HeapRow {
  return {
    name: String(row.name),
    format: Number(row.format),
    head: Number(row.head),
    seal: Number(row.seal),
    checkpoint: Number(row.checkpoint),
    checkpointBytes: Number(row.checkpoint_bytes),
    logBytes: Number(row.log_bytes),
  };
}
