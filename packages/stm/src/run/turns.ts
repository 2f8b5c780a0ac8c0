import type { VBox } from '../core/vbox.js';
import type { WriteSet } from '../core/write-set.js';

const lastInLine = new Map<VBox, Turn>();
let lastForAll: Turn | null = null;

/**
 * A place in the queues for some contended boxes, or for all, among the asynchronous transactions of this thread.
 * It joins all its queues at once, so they agree on the order and cannot deadlock.
 */
export class Turn {
  /** Settles when everyone ahead has gone. */
  readonly started: Promise<unknown>;
  private readonly ended: Promise<void>;
  private finish!: () => void;
  private timer: NodeJS.Timeout | undefined;
  private over = false;

  /** Null stands for every box. */
  constructor(readonly boxes: ReadonlySet<VBox> | null) {
    const ahead = new Set([lastForAll?.ended]);
    for (const box of boxes ?? lastInLine.keys()) ahead.add(lastInLine.get(box)?.ended);
    for (const box of boxes ?? []) lastInLine.set(box, this);
    if (boxes === null) lastForAll = this;
    this.started = Promise.all(ahead);
    const finished = new Promise<void>((resolve) => {
      this.finish = resolve;
    });
    // One that gives up while waiting still stands in for those ahead of it.
    this.ended = Promise.all([this.started, finished]).then(() => {
      for (const box of boxes ?? []) if (lastInLine.get(box) === this) lastInLine.delete(box);
      if (lastForAll === this) lastForAll = null;
    });
  }

  /** Ends the turn after `ms`, so that a stuck transaction lets the others go on. */
  limitTo(ms: number): void {
    clearTimeout(this.timer);
    if (!this.over) this.timer = setTimeout(() => this.end(), ms);
  }

  covers(box: VBox): boolean {
    return !this.over && (this.boxes === null || this.boxes.has(box));
  }

  end(): void {
    this.over = true;
    clearTimeout(this.timer);
    this.finish();
  }
}

/** The written boxes that others are queuing for and that `own` does not cover, or null if there are none. */
export function claimedByOthers(writes: WriteSet, own: Turn | null): VBox[] | null {
  if (lastInLine.size === 0 && lastForAll === null) return null;
  const isClaimed = (box: VBox): boolean => (lastForAll !== null || lastInLine.has(box)) && !own?.covers(box);
  const claimed = writes.boxes.slice(0, writes.count).filter(isClaimed);
  return claimed.length === 0 ? null : claimed;
}
