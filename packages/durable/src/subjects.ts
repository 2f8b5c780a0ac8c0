// The subjects that a commit reads and writes, as numbers that mean the same to all threads of a process. A box's number is
// its cell. Other subjects are hashed to negative numbers: a collision only makes a commit be validated once more.
import { type Step, sortedKeyTypeOf, type VBox } from '@atom-stm/stm/replication';

export const HASHED_SUBJECTS: number = 1 << 18;

const enum Aspect {
  /** Changes when the thing is freed, or the tree cleared. */
  Existence = 1,
  /** Changes with any entry of a tree. */
  AnyEntry,
  /** One for each of `KEY_TYPES`, which changes when a sorted tree gets such a key. */
  KeyType,
}

const KEY_TYPES: readonly string[] = ['number', 'string', 'bigint', 'array'];

function hashed({ serial }: VBox, aspect: number): number {
  const mixed = Math.imul(serial, 0x9e3779b1) ^ aspect;
  return ~((Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 14) & (HASHED_SUBJECTS - 1));
}

export function existenceOf(box: VBox): number {
  return hashed(box, Aspect.Existence);
}

export function anyEntryOf(root: VBox): number {
  return hashed(root, Aspect.AnyEntry);
}

export function addReadByProbe(reads: number[], probe: Step): void {
  const { root } = probe.structure;
  const key = probe.hash();
  if (probe.isOfBox) reads.push(root.cell);
  else if (key === null) reads.push(anyEntryOf(root));
  else reads.push(hashed(root, key), existenceOf(root));
}

/** An edit needs its tree to exist. In a sorted tree, it also needs the other keys to be of its own key's type. */
export function addReadByEdit(reads: number[], edit: Step): void {
  const { root } = edit.structure;
  reads.push(existenceOf(root));
  const keyType = sortedKeyTypeOf(edit);
  if (keyType === undefined) return;
  KEY_TYPES.forEach((type, index) => {
    if (type !== keyType) reads.push(hashed(root, Aspect.KeyType + index));
  });
}

export function addWrittenByEdit(writes: number[], edit: Step): void {
  const { root } = edit.structure;
  const key = edit.hash();
  writes.push(anyEntryOf(root), key === null ? existenceOf(root) : hashed(root, key));
  const keyType = sortedKeyTypeOf(edit);
  if (keyType !== undefined) writes.push(hashed(root, Aspect.KeyType + KEY_TYPES.indexOf(keyType)));
}
