import type { VBox } from '../../core/vbox.js';
import type { Period, VersionedValue } from '../../core/versions/periods.js';
import { placeOf } from '../../journal/entries.js';

/** What an iterator needs of a page. */
export interface PageBody extends VersionedValue {
  /** The key, if the page is an entry. */
  readonly key?: unknown;
}

export function pageBody(page: VBox, value: unknown, version: number): PageBody {
  return { value, version, key: placeOf(page)?.key };
}

/** An iterator's place in a list of periods. It moves on as they end, so that the garbage collector can take them. */
export class PeriodReader<Held> {
  /** What pages held at the start, from the periods that are over. */
  private known: Map<VBox, Held> | null = null;

  constructor(private period: Period<Held>) {}

  /** What `page` held when the iterator was made, or `undefined` if it has not been written since. */
  bodyOf(page: VBox): Held | undefined {
    for (; this.period.next !== null; this.period = this.period.next) {
      this.known ??= new Map();
      for (const [written, body] of this.period.bodies ?? [])
        if (!this.known.has(written)) this.known.set(written, body);
    }
    return this.known?.has(page) ? this.known.get(page) : this.period.bodies?.get(page);
  }
}
