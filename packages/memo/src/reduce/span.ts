// How a reduction divides the positions of its collection: a balanced tree of spans, each with a cached partial result.
// Any division gives the same total, so it is no part of a transaction, and its sizes are only what the last run saw.
import type { Bound } from '@atom-stm/stm/recording';
import { Identified } from '../content/hash.js';

/** A span above the bottom gets this many parts, and is divided at twice as many. */
const PARTS = 6;

/**
 * How many entries a span at the bottom should have. It takes whole leaves. A span costs as much as a hundred cheap entries,
 * so a large collection gets long ones. In a small collection that cost hardly adds up, and `map` may be expensive.
 */
function spanSizeFor(total: number): number {
  return Math.min(112, Math.max(16, Math.sqrt(total) / 2.5));
}

/** The positions from `from` up to but not including `to`. The ends never change, so a span's result outlasts any rebalancing. */
export class Span extends Identified {
  /** Null at the bottom. The array is replaced and never changed, since a run may be going through it. */
  parts: readonly Span[] | null = null;
  cached: unknown = undefined;
  entries = 0;
  private height = 0;

  constructor(
    readonly from: Bound,
    readonly to: Bound,
  ) {
    super();
  }

  private static over(parts: readonly Span[]): Span {
    const span = new Span(parts[0].from, parts[parts.length - 1].to);
    span.adopt(parts);
    return span;
  }

  /** Counts the entries of a bottom span, and divides the span if they are too many. Returns how many parts that has made. */
  fit(leaves: readonly { readonly start: Bound; readonly size: number }[], total: number): number {
    this.entries = leaves.reduce((sum, { size }) => sum + size, 0);
    const spanSize = spanSizeFor(Math.max(total, this.entries));
    if (this.entries <= 2 * spanSize) return 0;
    const parts: Span[] = [];
    let { from } = this;
    let entries = 0;
    const cutAt = (to: Bound): void => {
      const part = new Span(from, to);
      part.entries = entries;
      parts.push(part);
      from = to;
      entries = 0;
    };
    for (const leaf of leaves) {
      if (entries >= spanSize) cutAt(leaf.start);
      entries += leaf.size;
    }
    if (parts.length === 0) return 0;
    cutAt(this.to);
    this.adopt(parts);
    return parts.length;
  }

  /**
   * Replaces each part that has grown as high as this span by its own parts, and joins small neighbours. False if nothing
   * changed.
   */
  balance(total: number): boolean {
    const { parts, height } = this;
    if (parts === null) return false;
    this.entries = entriesIn(parts);
    const spanSize = spanSizeFor(total);
    if (parts.every((part, at) => part.height < height && (at === 0 || !part.fitsWith(parts[at - 1], spanSize))))
      return false;
    const balanced: Span[] = [];
    const add = (part: Span): void => {
      if (part.height >= height) for (const inner of part.parts as Span[]) add(inner);
      else if (balanced.length > 0 && part.fitsWith(balanced[balanced.length - 1], spanSize))
        balanced.push((balanced.pop() as Span).joinedTo(part));
      else balanced.push(part);
    };
    for (const part of parts) add(part);
    this.adopt(balanced);
    return true;
  }

  /** This span or, if it has only one part, the first below it that has not. */
  trimmed(): Span {
    return this.parts?.length === 1 ? this.parts[0].trimmed() : this;
  }

  /** The limit for joining is well below that for dividing, so that one key coming and going does not cause each in turn. */
  private fitsWith(other: Span, spanSize: number): boolean {
    if (this.height !== other.height) return false;
    if (this.parts === null || other.parts === null) return this.entries + other.entries < spanSize;
    return this.parts.length + other.parts.length <= PARTS;
  }

  private joinedTo(next: Span): Span {
    if (this.parts !== null && next.parts !== null) return Span.over([...this.parts, ...next.parts]);
    const span = new Span(this.from, next.to);
    span.entries = this.entries + next.entries;
    return span;
  }

  private adopt(parts: readonly Span[]): void {
    let level = parts;
    while (level.length > 2 * PARTS) {
      const below = level;
      level = Array.from({ length: Math.ceil(below.length / PARTS) }, (_, group) =>
        Span.over(below.slice(group * PARTS, (group + 1) * PARTS)),
      );
    }
    this.parts = level;
    this.entries = entriesIn(level);
    this.height = 1 + Math.max(...level.map((part) => part.height));
  }
}

function entriesIn(spans: readonly Span[]): number {
  return spans.reduce((sum, { entries }) => sum + entries, 0);
}
