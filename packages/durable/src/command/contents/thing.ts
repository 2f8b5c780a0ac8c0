// A box, a node, a tree or an object, as the format has it, with no heap and no class behind it.
import { BoxKind, type Tree, VersionedBox, valueTypeOf } from '@atom-stm/stm/replication';
import { NO_ID } from '../../format/codes.js';
import type { RecordWriter } from '../../format/writer.js';

export type Pair<Key = unknown> = readonly [key: Key, value: unknown];

export const KIND_NAMES: Readonly<Record<BoxKind, string>> = {
  [BoxKind.Value]: 'box',
  [BoxKind.Node]: 'node',
  [BoxKind.SelfValidated]: 'table',
  [BoxKind.Object]: 'object',
};

export const enum Life {
  /** Freed, or never defined. */
  Absent,
  Defined,
  Dropped,
}

export interface StoredTree extends Tree {
  readonly root: Thing;
  readonly count?: Thing;
  readonly entries: Map<unknown, unknown>;
}

export interface StoredObject {
  readonly className: string;
  readonly boxed: readonly Pair<string>[];
  readonly constants: readonly Pair<string>[];
}

let nameless = 0;

/**
 * Extends a box so that `RecordReader` and `RecordWriter` accept it. An object's `value` is its description, in their
 * form.
 */
export class Thing extends VersionedBox<unknown> {
  override readonly serial: number;
  name: string | undefined = undefined;
  life: Life = Life.Absent;
  /** Set on the root of a tree, and on its count. */
  tree: StoredTree | undefined = undefined;

  constructor(
    readonly id: number,
    readonly kind: BoxKind,
  ) {
    super(undefined, 0, null);
    this.serial = id === NO_ID ? --nameless : id;
  }

  get place(): null {
    return null;
  }

  get isDefined(): boolean {
    return this.life === Life.Defined;
  }

  get label(): string {
    return `${KIND_NAMES[this.kind]} ${this.id}`;
  }

  get object(): StoredObject {
    const description = this.value as readonly unknown[];
    const boxed = pairsAt(description, 1);
    return { className: description[0] as string, boxed, constants: pairsAt(description, 2 + 2 * boxed.length) };
  }

  set object({ className, boxed, constants }: StoredObject) {
    const description: unknown[] = [className];
    for (const pairs of [boxed, constants]) {
      description.push(pairs.length);
      for (const [name, value] of pairs) description.push(name, value);
    }
    this.value = description;
  }

  /** With `equals`, this gives Immutable.js collections of things the same order in every run. */
  hashCode(): number {
    return this.id | 0;
  }

  equals(other: unknown): boolean {
    return other instanceof Thing && other.serial === this.serial;
  }

  /** The entries of a tree are to follow. */
  writeTo(writer: RecordWriter): void {
    if (this.tree === undefined) writer.define(this, this.value);
    else writer.defineTree(this.tree);
  }
}

function pairsAt(description: readonly unknown[], at: number): Pair<string>[] {
  const pairs: Pair<string>[] = [];
  for (let index = 0; index < (description[at] as number); index++)
    pairs.push([description[at + 1 + 2 * index] as string, description[at + 2 + 2 * index]]);
  return pairs;
}

/** A tree's entries, in the order of its collection. */
export function entriesOf({ entries, seed }: StoredTree): Iterable<Pair> {
  if (seed !== undefined) return entries;
  return [...entries].sort(([one], [other]) => ((one as number) < (other as number) ? -1 : 1));
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

export function containerFor(value: object): { readonly name: string; readonly keyed: boolean } | undefined {
  const type = valueTypeOf(value);
  return type?.isBinary ? undefined : type;
}

export function forEachReference(value: unknown, visit: (thing: Thing) => void): void {
  if (typeof value !== 'object' || value === null) return;
  if (value instanceof Thing) visit(value);
  else if (Array.isArray(value)) for (const item of value) forEachReference(item, visit);
  else if (isRecord(value)) for (const key in value) forEachReference(value[key], visit);
  else if (containerFor(value)) for (const item of value as Iterable<unknown>) forEachReference(item, visit);
}
