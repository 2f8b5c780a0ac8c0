import { CONTENTS } from '../data/contents.js';
import { jsonOf } from '../data/json.js';
import { INSPECT } from '../data/printing.js';
import { registerClass } from '../objects/classes.js';
import { FREE_PARTS } from '../objects/free.js';
import { checkFunction } from '../options.js';
import type { InspectOptionsStylized } from '../platform.js';
import { query } from '../run/atomic.js';
import { build, type CollectionOptions, planOf } from './creation.js';
import * as keyed from './hashed/keyed.js';
import { Cursor, KEY, Leaving } from './iteration/cursor.js';
import { print } from './printing.js';
import type { SetLike } from './set-algebra.js';
import * as algebra from './set-algebra.js';
import { FIRST } from './sorted/b-tree.js';
import { reading, writing } from './steps.js';

/** A transactional `Set`: each method is atomic, and transactions on different members never conflict. */
export class TxSet<T> implements Iterable<T> {
  private nodes!: keyed.Keyed;

  /** Makes an empty set, shared if there is a `heap`. */
  constructor(options?: CollectionOptions);
  /** Makes a set of `members`, shared if there is a `heap`. */
  constructor(members: Iterable<T> | null | undefined, options?: CollectionOptions);
  constructor(first?: Iterable<T> | CollectionOptions | null, second?: CollectionOptions) {
    build(
      this,
      planOf<T, CollectionOptions>('TxSet', first, second),
      (location) => {
        this.nodes = keyed.create(location);
      },
      (member) => this.add(member),
    );
  }

  /** The number of members; reading it conflicts with every insert and delete. */
  get size(): number {
    return this.nodes.count.get();
  }

  /** Returns whether `member` is there. */
  has(member: T): boolean {
    return reading(keyed.has, this.nodes, member);
  }

  /** Adds `member` unless it is there, and returns the set. */
  add(member: T): this {
    writing(keyed.add, this.nodes, member);
    return this;
  }

  /** Removes `member`, and returns whether it was there. */
  delete(member: T): boolean {
    return writing(keyed.remove, this.nodes, member);
  }

  /** Removes every member. */
  clear(): void {
    writing(keyed.clear, this.nodes);
  }

  /** Returns the members as they are now, in insertion order. */
  values(): IterableIterator<T> {
    return Cursor.over(this.nodes, keyed.walkKeys, KEY, Leaving.Pauses);
  }

  /** The same as `values()`. */
  keys(): IterableIterator<T> {
    return this.values();
  }

  /** Returns `[member, member]` for each member that is there now, in insertion order. */
  entries(): IterableIterator<[T, T]> {
    return Cursor.over(this.nodes, keyed.walkKeys, (batch, at) => [KEY(batch, at), KEY(batch, at)], Leaving.Pauses);
  }

  /** The same as `values()`. */
  [Symbol.iterator](): IterableIterator<T> {
    return Cursor.forLoop(this.values());
  }

  /** Calls `visit` for each member that is there now, in insertion order. */
  forEach(visit: (member: T, again: T, set: this) => void, thisArg?: unknown): void {
    checkFunction('forEach()', visit);
    const listing = reading(keyed.list, this.nodes, false);
    for (let at = FIRST; at < listing.length; at += 2) visit.call(thisArg, listing[at] as T, listing[at] as T, this);
  }

  /** Returns the members of either set, as a plain `Set`. */
  union<U>(other: SetLike<U>): Set<T | U> {
    return query(() => algebra.union(this, other));
  }

  /** Returns the members of both sets, as a plain `Set`. */
  intersection<U>(other: SetLike<U>): Set<T & U> {
    return query(() => algebra.intersection(this, other));
  }

  /** Returns the members that `other` lacks, as a plain `Set`. */
  difference(other: SetLike<unknown>): Set<T> {
    return query(() => algebra.difference(this, other));
  }

  /** Returns the members of exactly one of the sets, as a plain `Set`. */
  symmetricDifference<U>(other: SetLike<U>): Set<T | U> {
    return query(() => algebra.symmetricDifference(this, other));
  }

  /** Returns whether `other` has every member. */
  isSubsetOf(other: SetLike<unknown>): boolean {
    return query(() => algebra.isSubsetOf(this, other));
  }

  /** Returns whether every member of `other` is there. */
  isSupersetOf(other: SetLike<unknown>): boolean {
    return query(() => algebra.isSupersetOf(this, other));
  }

  /** Returns whether no member of `other` is there. */
  isDisjointFrom(other: SetLike<unknown>): boolean {
    return query(() => algebra.isDisjointFrom(this, other));
  }

  /** Returns the members, for `JSON.stringify`. */
  toJSON(key?: string): T[] {
    return jsonOf(this, key, () => [...this]);
  }

  /** @internal */
  [FREE_PARTS](): void {
    keyed.free(this.nodes);
  }

  /** @internal */
  [CONTENTS](): Set<T> {
    return new Set(this);
  }

  /** @internal */
  [INSPECT](depth: number | null, options: InspectOptionsStylized): string {
    return print('TxSet', this, this.nodes, depth, options);
  }
}

registerClass('atom-stm.TxSet', TxSet);
