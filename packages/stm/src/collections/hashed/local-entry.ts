// The state of a thread-local TxMap or TxSet: a native `Map` from each key to its entry, and a B+tree for their order.
//
// The `Map` is no part of any transaction. It has each entry that some snapshot or attempt may see, and the entry's value
// in a snapshot says whether the key is there. A key that is removed and inserted again gets a new, later entry.
import { VersionedBox } from '../../box.js';
import type { Transaction } from '../../core/transaction.js';
import { BoxKind } from '../../core/vbox.js';
import { localBoxes } from '../../core/versions/local.js';
import { DISUSED } from '../../journal/entries.js';
import type { EntryOperations, Place, Structure } from '../../journal/step.js';
import type { KeyIndex } from '../key-index.js';
import type { Node } from '../nodes.js';
import type { TreeNode } from '../sorted/b-tree.js';

export interface LocalMap extends Structure {
  readonly entries: KeyIndex<LocalEntry>;
  /** The entries by their ages. */
  readonly root: TreeNode;
  readonly count: Node<number>;
  /**
   * Pages that inserts and removals write, chosen by the key's hash. A reader that finds a key missing depends on that
   * key's page. While this is null, `count` serves for all keys.
   */
  readonly absences: Node<(Node<unknown> | undefined)[] | null>;
  readonly operations: EntryOperations;
  lastAge: number;
}

/** What an entry holds in a snapshot that does not see its insertion. */
export const NOT_INSERTED: readonly never[] = [];

export class LocalEntry extends VersionedBox<unknown> implements Place {
  declare readonly structure: LocalMap;
  /** Cleared when the entry is dropped, since a memo may go on watching the entry. */
  declare key: unknown;
  declare readonly age: number;
  /** No snapshot older than this version sees the entry. */
  declare since: number;
  /** The other entries of its key. */
  declare earlier: LocalEntry | undefined;
  declare later: LocalEntry | undefined;
  /** How many times open attempts have inserted it. */
  declare insertions: number;

  private constructor(map: LocalMap, key: unknown, since: number, earlier: LocalEntry | undefined) {
    super(NOT_INSERTED, 0, null);
    this.readBy = this.lastLink = 0;
    this.structure = map;
    this.key = key;
    this.age = ++map.lastAge;
    this.since = since;
    this.earlier = earlier;
    this.later = undefined;
    this.insertions = 0;
    if (earlier !== undefined) earlier.later = this;
    map.entries.set(key, this);
  }

  /** An entry for `transaction` to insert. Successive attempts to insert one key get the same, until one commits. */
  static toInsert(map: LocalMap, key: unknown, transaction: Transaction): LocalEntry {
    const since = Math.min(map.count.version, transaction.takeSnapshot());
    const last = map.entries.get(key);
    const isUnused = last?.age === map.lastAge && last.value === NOT_INSERTED;
    const entry = isUnused ? last : new LocalEntry(map, key, since, last);
    entry.since = Math.min(entry.since, since);
    entry.insertions++;
    return entry;
  }

  get kind(): BoxKind {
    return BoxKind.SelfValidated;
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

  afterInserting(hasOpenLevels: boolean): void {
    const isUnused = (): boolean => this.insertions === 0 && this.value === NOT_INSERTED;
    this.insertions--;
    if (!isUnused()) return;
    // A later attempt may insert this entry meanwhile.
    if (hasOpenLevels) localBoxes.afterSnapshots(this, this.since, () => isUnused() && this.drop());
    else this.drop();
  }

  afterRemoving(): void {
    if (this.value === DISUSED) localBoxes.afterSnapshots(this, this.since, () => this.drop());
  }

  /** Takes the entry out of the `Map`, unless it has gone already. */
  private drop(): true {
    const { earlier, later, structure, key, value } = this;
    if (earlier !== undefined) earlier.later = later;
    if (later !== undefined) later.earlier = earlier;
    else if (structure.entries.get(key) !== this) return true;
    else if (earlier === undefined) structure.entries.delete(key);
    else structure.entries.set(key, earlier);
    this.earlier = this.later = undefined;
    if (value === DISUSED) this.key = undefined;
    return true;
  }
}
