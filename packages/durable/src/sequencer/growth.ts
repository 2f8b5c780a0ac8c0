// Whether a change adds anything. The pages of a table may split when its entries are only moved, so they do not tell.
import { FreedError } from '@atom-stm/stm';
import { BoxKind, FIRST, FREED, readThrough, type Step, type VBox, ViewpointReader } from '@atom-stm/stm/replication';
import { editOf, lookUp, type Table, walkOver } from '../format/tables.js';
import { PART_BYTES, sizeOf } from '../limits.js';
import type { Staged } from './replica.js';

/** The keys of a table that are edited, or null for all. */
type Edited = { readonly table: Table; keys: Set<unknown> | null };

export function addsData({ transaction, application }: Staged): boolean {
  const { writes, snapshot } = transaction;
  let growth = 0;
  for (let slot = 0; slot < writes.count; slot++) {
    const box = writes.boxes[slot];
    if (box.kind === BoxKind.Page) continue;
    if (writes.values[slot] !== FREED) growth += weighBox(writes.values[slot], box.kind);
    growth -= unlessFreed(() => weighBox(box.store?.read(box, snapshot), box.kind));
  }
  const [before, after] = [0, writes.count].map((slots) => new ViewpointReader(transaction, slots, true));
  for (const edited of byTable(application.edits)) {
    const weighIn = (pageReader: ViewpointReader): number =>
      unlessFreed(() => readThrough(pageReader, () => weigh(edited)));
    growth += weighIn(after) - weighIn(before);
  }
  return growth > 0;
}

/** An item weighs the same in any collection: a queue's link to the next does not count, nor does an array's index. */
function weighBox(stored: unknown, kind: BoxKind): number {
  return sizeOf(stored) - (kind === BoxKind.Node ? 2 * PART_BYTES : 0);
}

function weighEntry(key: unknown, value: unknown): number {
  return sizeOf(key) + sizeOf(value) - PART_BYTES;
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

function weigh({ table, keys }: Edited): number {
  let weight = 0;
  for (const key of keys ?? []) for (const value of lookUp(table, key)) weight += weighEntry(key, value);
  for (const walk = keys === null ? walkOver(table) : null; walk?.isDone === false; ) {
    const batch = walk.next();
    for (let at = FIRST; at < batch.length; at += 2) weight += weighEntry(batch[at], batch[at + 1]);
  }
  return weight;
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
