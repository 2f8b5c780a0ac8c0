// What pages used to hold. Overwritten bodies go into a list that is linked from old to new. An iterator holds its own place
// in the list and the writer only the end, so the garbage collector takes what no iterator can reach.
import type { VBox } from '../core/vbox.js';

export type PageBody = Readonly<Pick<VBox, 'value' | 'version'>>;

/** What pages held when it began, for those that were written before the next began. */
export interface Period<Body> {
  readonly bodies: Map<VBox, Body>;
  next: Period<Body> | null;
}

/** A period that begins now. */
export function periodAfter<Body>(last: Period<Body> | undefined): Period<Body> {
  if (last?.bodies.size === 0) return last;
  const period: Period<Body> = { bodies: new Map(), next: null };
  if (last !== undefined) last.next = period;
  return period;
}

/** An iterator's place in the list. */
export class Since<Body> {
  /** The bodies of the periods that are over. */
  private known: Map<VBox, Body> | null = null;

  constructor(private period: Period<Body>) {}

  /** What `page` held then, or `undefined` if it has not been written since. */
  bodyOf(page: VBox): Body | undefined {
    for (; this.period.next !== null; this.period = this.period.next) {
      this.known ??= new Map();
      for (const [written, body] of this.period.bodies) if (!this.known.has(written)) this.known.set(written, body);
    }
    return (this.known?.has(page) ? this.known : this.period.bodies).get(page);
  }
}
