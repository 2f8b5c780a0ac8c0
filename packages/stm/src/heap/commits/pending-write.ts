import { FREED } from '../../core/stored.js';
import { type VBox, View } from '../../core/vbox.js';
import { REUSE_LIMIT, type WriteSet } from '../../core/write-set.js';

/**
 * A write on its way into the heap. It is a class because, after one large commit, V8 would take object literals for
 * long-lived, and make all later ones in its old generation, which doubles the cost of a write.
 */
export class PendingWrite {
  declare box: VBox;
  declare written: unknown;
  declare isNew: boolean;
  /** What `written` comes to, once a commute has been applied. */
  declare stored: unknown;
  /** The version of the value that the commute was applied to. */
  declare base: number;
  declare body: number;
  /** The body on which `body` is a patch, or 0. */
  declare patched: number;
  /** The stamp of its cell while the body was the newest, if that is known. */
  declare stamp: number;

  constructor(box: VBox, written: unknown) {
    this.begin(box, written);
  }

  begin(box: VBox, written: unknown): this {
    this.box = box;
    this.written = written;
    this.isNew = box.cell === View.UnbornCell;
    this.stored = written;
    this.base = View.NoVersion;
    this.body = 0;
    this.patched = 0;
    this.stamp = View.NoStamp;
    return this;
  }
}

/** The pending writes of the last commit, to use again. */
let spare: PendingWrite[] | null = null;
/** The spare pending writes that the last commit did not need. */
const unused: PendingWrite[] = [];

/** The pending writes for the shared boxes. A box that is made and freed in one commit gets none. */
export function pendingWritesOf({ boxes, values, count }: WriteSet): PendingWrite[] {
  const pending = spare ?? [];
  spare = null;
  let length = 0;
  for (let slot = 0; slot < count; slot++) {
    const box = boxes[slot];
    if (box.store === null || (box.cell === View.UnbornCell && values[slot] === FREED)) continue;
    if (length === pending.length) pending.push(unused.pop() ?? new PendingWrite(box, values[slot]));
    pending[length++].begin(box, values[slot]);
  }
  while (pending.length > length) unused.push(pending.pop() as PendingWrite);
  return pending;
}

/** Keeps the pending writes of a finished commit for the next. */
export function recycle(pending: PendingWrite[]): void {
  if (pending.length > REUSE_LIMIT) return;
  for (const write of pending) write.box = write.written = write.stored = undefined as never;
  spare = pending;
}
