import { BoxKind } from '@atom-stm/stm/replication';
import { ADDED, TABLE_LINKS } from './layouts.js';
import { isRecord, type Pair, type StoredObject, Thing } from './thing.js';

/** What is in a box, and in any boxes within that. Boxes that only hold each other stay boxes. */
export function unboxed(value: unknown): unknown {
  let passed: Set<Thing> | undefined;
  let inner = value;
  while (inner instanceof Thing && inner.kind === BoxKind.Value && inner.isDefined && !passed?.has(inner)) {
    if (inner !== value) passed = (passed ?? new Set<Thing>()).add(inner);
    inner = inner.value;
  }
  return inner;
}

/** An object's boxed fields, including those that it was made without. */
export function boxedFieldsOf({ boxed }: StoredObject): Pair<string>[] {
  return boxed.flatMap(([name, box]): Pair<string>[] => {
    if (name !== ADDED) return [[name, box]];
    const added = unboxed(box);
    return isRecord(added) ? Object.entries(added).filter(([field]) => field !== TABLE_LINKS) : [];
  });
}
