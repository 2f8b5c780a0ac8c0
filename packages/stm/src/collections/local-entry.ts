// The state of a thread-local TxMap or TxSet: a native `Map` from each key to its entry, and a B+tree that keeps their order.
//
// The `Map` is no part of any transaction. It has each entry that some snapshot or attempt may see, and the entry's value
// says whether it does. A key that is removed and inserted again gets a new entry, in front of the old.
import { VersionedBox } from '../box.js';
import type { Obsolete } from '../core/local.js';
import { BoxKind } from '../core/vbox.js';
import { DISUSED, NOT_INSERTED } from '../journal/entries.js';
import type { EntryOperations, Place, Structure } from '../journal/step.js';
import type { TreeNode } from './b-tree.js';
import type { Node } from './nodes.js';

export interface LocalMap extends Structure {
  readonly entries: Map<unknown, LocalEntry>;
  /** The entries by their ages. */
  readonly root: TreeNode;
  /** Every insert writes it, so an answer that a key is missing rests on it. */
  readonly count: Node<number>;
  readonly operations: EntryOperations;
  lastAge: number;
}

export class LocalEntry extends VersionedBox<unknown> implements Place, Obsolete {
  declare readonly structure: LocalMap;
  /** It forgets this when it is dropped, since a memo may go on watching it. */
  declare key: unknown;
  declare readonly age: number;
  declare readonly since: number;
  /** The entry that its key had before. */
  declare earlier: LocalEntry | undefined;

  /** Adds it to the `Map`. No snapshot before `since` will see it. */
  constructor(map: LocalMap, key: unknown, since: number) {
    super(NOT_INSERTED, 0, null);
    this.lastLink = 0;
    this.structure = map;
    this.key = key;
    this.age = ++map.lastAge;
    this.since = since;
    this.earlier = map.entries.get(key);
    map.entries.set(key, this);
  }

  get kind(): BoxKind {
    return BoxKind.Page;
  }

  get name(): string | undefined {
    return this.structure.root.name;
  }

  get place(): Place {
    return this;
  }

  get operations(): EntryOperations {
    return this.structure.operations;
  }

  /** Takes it out of the `Map`, if it is still there. */
  drop(): void {
    const { entries } = this.structure;
    let later = entries.get(this.key);
    if (later !== this) {
      while (later !== undefined && later.earlier !== this) later = later.earlier;
      if (later !== undefined) later.earlier = this.earlier;
    } else if (this.earlier === undefined) {
      entries.delete(this.key);
    } else {
      entries.set(this.key, this.earlier);
    }
    this.earlier = undefined;
    if (this.value === DISUSED) this.key = undefined;
  }
}
