import { Shared, SharedHeap, TxSortedMap } from 'atom-stm';
import type { Random } from '../random.js';
import type { AtomicPart } from './atomic-part.js';
import type { DesignObject } from './design-object.js';
import { IdPool } from './id-pool.js';

/** The live objects of one kind by id, with the pool that their ids come from. */
@Shared('IdIndex')
export class IdIndex<T extends DesignObject> {
  readonly ids: IdPool;
  readonly byId: TxSortedMap<number, T>;

  constructor(maxId: number) {
    const heap = SharedHeap.of(this);
    this.ids = heap.new(IdPool, maxId);
    this.byId = new TxSortedMap({ heap });
  }

  /** Indexes an object whose id was taken from `ids`. */
  add(object: T): void {
    this.byId.set(object.id, object);
  }

  /** Forgets an object and releases its id. */
  remove(object: T): void {
    this.byId.delete(object.id);
    this.ids.release(object.id);
  }

  /** Draws an id and returns the object that has it, if any. */
  draw(random: Random): T | undefined {
    return this.byId.get(this.ids.draw(random));
  }

  /** Adds up `score` over the objects by ascending id. */
  sum(score: (object: T) => number): number {
    let total = 0;
    this.byId.forEachInRange(undefined, undefined, (object) => {
      total += score(object);
    });
    return total;
  }
}

/** The live atomic parts by build date. */
@Shared('DateIndex')
export class DateIndex {
  /** A key is a date and an id in one number, so that parts of the same date do not share an entry. */
  readonly byKey: TxSortedMap<number, AtomicPart>;
  readonly keysPerDate: number;

  constructor(maxId: number) {
    this.byKey = new TxSortedMap({ heap: SharedHeap.of(this) });
    this.keysPerDate = maxId + 1;
  }

  /** Files a part under its present date. */
  add(part: AtomicPart): void {
    this.byKey.set(this.keyOf(part), part);
  }

  /** Forgets a part, whose date must not have changed since it was filed. */
  remove(part: AtomicPart): void {
    this.byKey.delete(this.keyOf(part));
  }

  /** Touches a part and files it under its new date. */
  touch(part: AtomicPart): void {
    this.remove(part);
    part.touch();
    this.add(part);
  }

  /** Adds up `score` over the parts dated from `from` up to but not including `to`. */
  sum(from: number, to: number, score: (part: AtomicPart) => number): number {
    let total = 0;
    this.byKey.forEachInRange(this.firstKeyOf(from), this.firstKeyOf(to), (part) => {
      total += score(part);
    });
    return total;
  }

  /** Returns the key under which a part belongs. */
  keyOf(part: AtomicPart): number {
    return this.firstKeyOf(part.buildDate) + part.id;
  }

  /** Returns the key at which the parts of a date begin. */
  firstKeyOf(date: number): number {
    return date * this.keysPerDate;
  }
}
