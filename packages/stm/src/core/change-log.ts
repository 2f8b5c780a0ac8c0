import type { VBox } from './vbox.js';

const CAPACITY = 1 << 13;

/**
 * This thread's bounded log of recent writes, by any thread, to boxes that some read set holds.
 * It keeps numbers, so it keeps no box alive. Writes to other boxes never reach it.
 */
class ChangeLog {
  /** The position of the next change. */
  end = 0;
  private start = 0;
  private lastWatchId = 0;
  private readonly ids = new Float64Array(CAPACITY);

  /** Has later writes to `box` logged. Boxes first read together get ids that are close together. */
  watch(box: VBox): number {
    if (box.watchId === 0) {
      box.store?.watch(box);
      box.watchId = ++this.lastWatchId;
    }
    return box.watchId;
  }

  note(box: VBox): void {
    if (box.watchId !== 0) this.ids[this.end++ & (CAPACITY - 1)] = box.watchId;
  }

  /** Records that some writes were missed. */
  noteGap(): void {
    this.start = ++this.end;
  }

  /** Whether every change since `position` is still here. */
  covers(position: number): boolean {
    return position >= this.start && this.end - position <= CAPACITY;
  }

  idAt(position: number): number {
    return this.ids[position & (CAPACITY - 1)];
  }
}

export const changeLog: ChangeLog = new ChangeLog();
