import type { VBox } from '../core/vbox.js';
import type { WriteSet } from '../core/write-set.js';

const lastInLine = new Map<VBox, Turn>();

/**
 * A place in the queues for some contended boxes, among the asynchronous transactions of this thread.
 * It joins all its queues at once, so they agree on the order and cannot deadlock.
 */
export class Turn {
  /** Settles when everyone ahead has gone. */
  readonly started: Promise<unknown>;
  private readonly ended: Promise<void>;
  private finish!: () => void;
  private timer: NodeJS.Timeout | undefined;
  private over = false;

  constructor(readonly boxes: ReadonlySet<VBox>) {
    const ahead = new Set<Promise<void>>();
    for (const box of boxes) {
      const last = lastInLine.get(box);
      if (last !== undefined) ahead.add(last.ended);
      lastInLine.set(box, this);
    }
    this.started = Promise.all(ahead);
    const finished = new Promise<void>((resolve) => {
      this.finish = resolve;
    });
    // One that gives up while waiting still stands in for those ahead of it.
    this.ended = Promise.all([this.started, finished]).then(() => {
      for (const box of boxes) if (lastInLine.get(box) === this) lastInLine.delete(box);
    });
  }

  /** Ends the turn after `ms`, so that a stuck transaction lets the others go on. */
  limitTo(ms: number): void {
    clearTimeout(this.timer);
    if (!this.over) this.timer = setTimeout(() => this.end(), ms);
  }

  covers(box: VBox): boolean {
    return !this.over && this.boxes.has(box);
  }

  end(): void {
    this.over = true;
    clearTimeout(this.timer);
    this.finish();
  }
}

/** The written boxes that others are queuing for and that `own` does not cover, or null if there are none. */
export function claimedByOthers(writes: WriteSet, own: Turn | null): VBox[] | null {
  if (lastInLine.size === 0) return null;
  const claimed = writes.boxes.slice(0, writes.count).filter((box) => lastInLine.has(box) && !own?.covers(box));
  return claimed.length === 0 ? null : claimed;
}
