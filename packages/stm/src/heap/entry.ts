import { FREED } from '../core/stored.js';
import { type VBox, View } from '../core/vbox.js';
import type { WriteSet } from '../core/write-set.js';

/**
 * A write on its way into the heap. It is no object literal: after one large commit, V8 would take those for
 * long-lived, and make all later ones in its old generation, which doubles the cost of a write.
 */
export class Entry {
  declare readonly box: VBox;
  declare readonly written: unknown;
  declare readonly isNew: boolean;
  /** What `written` comes to, once a commute has been applied. */
  declare stored: unknown;
  /** The version of the value that the commute was applied to. */
  declare base: number;
  declare body: number;
  /** The body that its own is a patch on, or 0. */
  declare patched: number;
  /** The stamp of its cell while the body was the newest, if that is known. */
  declare stamp: number;

  constructor(box: VBox, written: unknown) {
    this.box = box;
    this.written = written;
    this.isNew = box.cell === View.UnbornCell;
    this.stored = written;
    this.base = View.NoVersion;
    this.body = 0;
    this.patched = 0;
    this.stamp = View.NoStamp;
  }
}

/** The shared writes. What is made and freed in one commit has none. */
export function entriesFor({ boxes, values, count }: WriteSet): Entry[] {
  const entries: Entry[] = [];
  for (let slot = 0; slot < count; slot++) {
    const box = boxes[slot];
    if (box.store === null || (box.cell === View.UnbornCell && values[slot] === FREED)) continue;
    entries.push(new Entry(box, values[slot]));
  }
  return entries;
}
