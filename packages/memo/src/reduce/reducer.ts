// A reduction as a tree of memoized calls, one for each span. A change makes stale only the spans that contain it.
import { UsageError } from '@atom-stm/stm';
import type { Bound, Stretches } from '@atom-stm/stm/recording';
import { bytesOf, isObject } from '../content/kinds.js';
import { memo } from '../memo.js';
import type { MemoStore } from '../options.js';
import { ShallowCopy } from '../ownership/changes-in-place.js';
import { Span } from './span.js';

/** The result of a span without entries. */
const NOTHING = Symbol('nothing');
/** How many more spans than the last sweep found may be made before the next. */
const SWEEP_SLACK = 16;

/** Keeps each span's cache in the span. A `WeakMap` would do the same, at more cost to the garbage collector. */
const IN_SPANS: MemoStore = {
  get: (span: Span) => span.cached,
  set: (span: Span, cached: unknown) => {
    span.cached = cached;
  },
  delete: (span: Span) => {
    span.cached = undefined;
  },
};

export class Reducer {
  private root = new Span(undefined, undefined);
  /** The type of the positions at which `root` is divided. */
  private positionType = '';
  private untilSweep = SWEEP_SLACK;
  /** Not an arrow function: V8 allocates one that is assigned to a field in the old heap, where it would keep every span alive. */
  private readonly onMisuse = this.forget.bind(this);
  /** A span keeps one entry only, so that no result of an older state keeps a removed value alive. */
  private readonly resultOf = memo((span: Span): unknown => this.reduceWithin(span, undefined, undefined), {
    store: IN_SPANS,
    maxEntries: 1,
    freeze: false,
  });

  constructor(
    private readonly collection: Stretches,
    private readonly map: (value: unknown, key: unknown) => unknown,
    private readonly combine: Combine,
    private readonly initial: unknown,
  ) {}

  /** Drops every partial result. */
  forget(): void {
    this.root = new Span(undefined, undefined);
    this.untilSweep = SWEEP_SLACK;
  }

  reduce(fromKey: unknown, toKey: unknown): unknown {
    const [from, to] = [this.collection.positionOf(fromKey), this.collection.positionOf(toKey)];
    const positionType = this.collection.check(from, to);
    if (positionType !== this.positionType) this.forget();
    this.positionType = positionType;
    const isWhole = from === undefined && to === undefined;
    if (!isWhole && this.untilSweep < 0) this.untilSweep = SWEEP_SLACK + this.sweep(this.root);
    this.root = this.root.trimmed();
    // An empty range is read too, so that its result goes stale when the keys change to another type.
    const isEmpty = from !== undefined && to !== undefined && from >= to;
    return this.join(this.initial, isEmpty ? this.reduceEntries(from, to) : this.reduceWithin(this.root, from, to));
  }

  /** `from` and `to` are inside the span, or `undefined` for its own ends. */
  private reduceWithin(span: Span, from: Bound, to: Bound): unknown {
    if (span.parts === null) {
      const leaves = this.collection.leaves(span.from, span.to);
      const made = span.fit(leaves, this.root.entries);
      const isWhole = from === undefined && to === undefined;
      if (made === 0) return this.reduceEntries(from ?? span.from, to ?? span.to, isWhole ? leaves : undefined);
      this.untilSweep -= made;
    }
    const result = this.reduceParts(span, from, to);
    // If balancing makes new spans, they get their results now, so that a later call pays only for its own changes.
    return span.balance(this.root.entries) ? this.reduceParts(span, from, to) : result;
  }

  private reduceParts(span: Span, from: Bound, to: Bound): unknown {
    let result: unknown = NOTHING;
    const { resultOf } = this;
    for (const part of span.parts as Span[]) {
      if (from !== undefined && part.to !== undefined && part.to <= from) continue;
      if (to !== undefined && part.from !== undefined && part.from >= to) break;
      const start = from === undefined || (part.from !== undefined && from <= part.from) ? undefined : from;
      const end = to === undefined || (part.to !== undefined && part.to <= to) ? undefined : to;
      const isWhole = start === undefined && end === undefined;
      result = this.join(result, isWhole ? resultOf(part) : this.reduceWithin(part, start, end));
    }
    return result;
  }

  private reduceEntries(from: Bound, to: Bound, leaves = this.collection.leaves(from, to)): unknown {
    const { map, combine } = this;
    let result: unknown = NOTHING;
    let count = 0;
    this.collection.read(leaves, from, to, (value, key) => {
      // After two entries, `result` is a value that only this loop holds, so `combine` may change it.
      result = count++ < 2 ? this.join(result, map(value, key)) : combine(result, map(value, key));
    });
    return result;
  }

  private join(a: unknown, b: unknown): unknown {
    if (a === NOTHING || b === NOTHING) return a === NOTHING ? b : a;
    return combineCarefully(this.combine, a, b, this.onMisuse);
  }

  /** Joins the spans that have been emptied outside the ranges that are asked for. Returns how many bottom spans are left. */
  private sweep(span: Span): number {
    if (span.parts === null) return span.fit(this.collection.leaves(span.from, span.to), this.root.entries) || 1;
    const count = span.parts.reduce((sum, part) => sum + this.sweep(part), 0);
    return span.balance(this.root.entries) ? span.parts.reduce((sum, part) => sum + this.sweep(part), 0) : count;
  }
}

// `combine` must not change its arguments, which may be cached results, `initial`, or the collection's own values. Freezing
// them would not catch that: it leaves a Map alone, and sloppy code writes to a frozen object without an error.

type Combine = (a: unknown, b: unknown) => unknown;

/** Calls `combine`. If that changes an argument, it calls `onChange` and throws. */
function combineCarefully(combine: Combine, a: unknown, b: unknown, onChange: () => void): unknown {
  if (!isObject(a) && !isObject(b)) return combine(a, b);
  const before = [shallowCopyOf(a), shallowCopyOf(b)];
  let result: unknown;
  let isChanged = false;
  try {
    result = combine(a, b);
  } finally {
    isChanged = before.some((shallowCopy) => shallowCopy?.holds() === false);
    if (isChanged) onChange();
  }
  if (!isChanged) return result;
  throw new UsageError(
    "The 'combine' of memoReduce() changed one of its arguments, which are kept and used again. " +
      'Have it return a new value, as in new Map([...a, ...b]) or { ...a, ...b }.',
  );
}

function shallowCopyOf(value: unknown): Pick<ShallowCopy, 'holds'> | null {
  if (!ArrayBuffer.isView(value)) return isObject(value) ? ShallowCopy.of([value]) : null;
  const [bytes, copy] = [bytesOf(value), bytesOf(value).slice()];
  return { holds: () => copy.every((byte, at) => byte === bytes[at]) };
}
