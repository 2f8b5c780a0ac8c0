import type { Store } from '../store.js';
import type { VBox } from '../vbox.js';
import { WriteSet } from '../write-set.js';
import { type LocalSnapshot, localBoxes } from './local.js';
import type { VersionedValue } from './periods.js';
import type { Snapshots } from './snapshots.js';

/** One committed state of this thread's boxes and of one store. */
export interface Moment {
  readonly localSnapshot: number;
  readonly store: Store | null;
  readonly snapshot: number;
}

/** The state that a read is checked against: committed versions, with uncommitted writes on top. */
export interface Viewpoint extends Moment {
  /** Null if no local box can be newer than `localSnapshot`. */
  readonly snapshots: Snapshots | null;
  readonly writes: WriteSet;
  /** A number that no other viewpoint has. It changes when the set of written boxes does, or a collection is edited. */
  readonly epoch: number;
}

const NO_WRITES = /* @__PURE__ */ new WriteSet(null);
let lastMark = 0;

/** A number to tag boxes and read sets with, in place of collecting them in a `Set`. */
export function newMark(): number {
  return ++lastMark;
}

/** The newest state, in which `store` is at version `latest`. */
export function newest(store: Store | null, latest: number): Viewpoint {
  return {
    localSnapshot: localBoxes.clock,
    store,
    snapshot: latest,
    snapshots: null,
    writes: NO_WRITES,
    epoch: newMark(),
  };
}

/** The committed value and version of a local box at `viewpoint`. */
export function bodyAt(box: VBox, { localSnapshot, snapshots }: Viewpoint): VersionedValue {
  return box.version <= localSnapshot ? box : localBoxes.bodyIn(snapshots?.local as LocalSnapshot, box);
}

/** The version of `box` that is committed at `viewpoint`. */
export function committedVersion(box: VBox, viewpoint: Viewpoint): number {
  return box.store === null ? bodyAt(box, viewpoint).version : box.store.versionAt(box, viewpoint.snapshot);
}

/** Whether `box` has had another version since a pinned moment. Its store is at version `latest`. */
export function hasChanged(box: VBox, since: Moment, latest: number): boolean {
  const { store } = box;
  if (store === null) return box.version > since.localSnapshot;
  const version = store.versionAt(box, latest);
  // A box made after the snapshot shows its first version, which is not a change.
  return version > since.snapshot && version !== store.versionAt(box, since.snapshot);
}
