// What local boxes used to hold. A box has only its newest value: an overwritten one goes into the last of a list of
// periods, which is linked from old to new. A reader of an earlier state holds the period that began then.
import type { VBox } from '../vbox.js';

export type VersionedValue = Readonly<Pick<VBox, 'value' | 'version'>>;

/** A span of time. For each box that was written during the span, it has what the box held at the start. */
export class Period<Held = VersionedValue> {
  /** Null until a box is written. */
  bodies: Map<VBox, Held> | null = null;
  next: Period<Held> | null = null;

  /** Notes what `box` holds, unless the box has been written before in this period. */
  keep(box: VBox, body: Held): void {
    this.bodies ??= new Map();
    if (!this.bodies.has(box)) this.bodies.set(box, body);
  }
}

/** A period that begins now. */
export function periodAfter<Held>(last: Period<Held> | undefined): Period<Held> {
  if (last?.bodies === null) return last;
  const period = new Period<Held>();
  if (last !== undefined) last.next = period;
  return period;
}

export function bodyOf({ value, version }: VBox): VersionedValue {
  return { value, version };
}
