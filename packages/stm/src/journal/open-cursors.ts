import type { Step } from './step.js';

/** Each keeps what the attempt overwrites, and nothing says when one is abandoned. */
const MAX_CURSORS = 128;

/** An iterator that has not read all the pages behind its probe. */
export interface OpenCursor {
  /** The probe that stands for all that it may give. */
  readonly whole: Step;
  /** Makes it do without the attempt. Comes before that gives up its snapshot. */
  outlive(): void;
  /** Lets go of the pages that it can load again. */
  forgetPages(): void;
}

/** Those of one attempt. */
export class OpenCursors {
  readonly open = new Set<OpenCursor>();
  /** The probes of those that it has let go of. */
  private readonly dismissed: Step[] = [];

  get isEmpty(): boolean {
    return this.open.size + this.dismissed.length === 0;
  }

  add(cursor: OpenCursor): void {
    if (this.open.add(cursor).size <= MAX_CURSORS) return;
    const [oldest] = this.open;
    this.dismissed.push(oldest.whole);
    oldest.outlive();
    this.open.delete(oldest);
  }

  probes(): Step[] {
    return [...this.open].map(({ whole }) => whole).concat(this.dismissed);
  }

  outlive(): void {
    for (const cursor of this.open) cursor.outlive();
    this.open.clear();
  }
}
