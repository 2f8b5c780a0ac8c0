import type { Step } from './step.js';

/** An open cursor keeps what the attempt overwrites, and nothing says when one is abandoned. So their number is limited. */
const MAX_CURSORS = 128;

/** An iterator that has not read all the pages behind its probe. */
export interface OpenCursor {
  /** The probe that stands for all that the iterator may give. */
  readonly whole: Step;
  /** Makes the iterator independent of the attempt. Comes before the attempt gives up its snapshot. */
  outlive(): void;
  /** Lets go of the pages that it can load again. */
  forgetPages(): void;
}

/** The open cursors of one attempt. */
export class OpenCursors {
  readonly open = new Set<OpenCursor>();
  /** The probes of the cursors that were dropped to stay within `MAX_CURSORS`. */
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
