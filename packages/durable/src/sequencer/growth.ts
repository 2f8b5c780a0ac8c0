// Whether a change adds data. The pages of a table may split when its entries are only moved, so they do not tell.
import { FreedError } from '@atom-stm/stm';
import { BoxKind, FIRST, FREED, Lens, readThrough, type Step, type VBox } from '@atom-stm/stm/replication';
import { editOf, lookUp, type Table, walkOver } from '../format/tables.js';
import { sizeOf } from '../limits.js';
import type { Staged } from './replica.js';

/** The keys of a table that are edited, or null for all. */
type Edited = { readonly table: Table; keys: Set<unknown> | null };

export function addsData({ transaction, application }: Staged): boolean {
  const { writes, snapshot } = transaction;
  let growth = 0;
  for (let slot = 0; slot < writes.count; slot++) {
    const box = writes.boxes[slot];
    if (box.kind === BoxKind.Page) continue;
    if (writes.values[slot] !== FREED) growth += sizeOf(writes.values[slot]);
    growth -= unlessFreed(() => sizeOf(box.store?.read(box, snapshot)));
  }
  const [before, after] = [0, writes.count].map((slots) => new Lens(transaction, slots, true));
  for (const edited of byTable(application.edits)) growth += sizeIn(after, edited) - sizeIn(before, edited);
  return growth > 0;
}

function byTable(edits: readonly Step[]): Iterable<Edited> {
  const tables = new Map<VBox, Edited>();
  for (const edit of edits) {
    const table = edit.structure as Table;
    const edited = tables.get(table.root) ?? { table, keys: new Set() };
    tables.set(table.root, edited);
    if (editOf(edit) === 'set' || editOf(edit) === 'remove') edited.keys?.add(edit.a);
    else edited.keys = null;
  }
  return tables.values();
}

function sizeIn(lens: Lens, { table, keys }: Edited): number {
  return unlessFreed(() => readThrough(lens, () => (keys === null ? sizeOfTable(table) : sizeOfKeys(table, keys))));
}

function sizeOfKeys(table: Table, keys: Iterable<unknown>): number {
  let size = 0;
  for (const key of keys) for (const value of lookUp(table, key)) size += sizeOf(key) + sizeOf(value);
  return size;
}

function sizeOfTable(table: Table): number {
  let size = 0;
  for (const walk = walkOver(table); !walk.isDone; ) for (const item of walk.next().slice(FIRST)) size += sizeOf(item);
  return size;
}

/** 0 for what is freed, or is yet to be made. */
function unlessFreed(measure: () => number): number {
  try {
    return measure();
  } catch (error) {
    if (error instanceof FreedError) return 0;
    throw error;
  }
}
