import { type Box, VersionedBox } from './box.js';
import type { TxArray } from './collections/tx-array.js';
import type { TxMap } from './collections/tx-map.js';
import type { TxQueue } from './collections/tx-queue.js';
import type { TxSet } from './collections/tx-set.js';
import type { TxSortedMap } from './collections/tx-sorted-map.js';
import { CONTENTS, isBuiltIn, isObject, isPlain, isStateful, propertiesOf, stateFinder } from './data/contents.js';
import { isCollection, isIndexed, isKeyed, isRecord, isSeq } from './data/immutables.js';
import { query } from './run/atomic.js';
import type { TxTable } from './tables/tx-table.js';

type Kept =
  Date | RegExp | Error | ArrayBuffer | ArrayBufferView | PromiseLike<unknown> | ((...args: never) => unknown);

type PlainKey<T> = T extends Box<infer _> ? T : Plain<T>;

/** The type of what `toJS` makes of a `T`. */
export type Plain<T> = unknown extends T
  ? T
  : T extends Kept
    ? T
    : T extends Box<infer Value>
      ? Plain<Value>
      : T extends TxMap<infer K, infer V> | ReadonlyMap<infer K, infer V>
        ? Map<PlainKey<K>, Plain<V>>
        : T extends TxSortedMap<infer K, infer V>
          ? Map<K, Plain<V>>
          : T extends TxSet<infer Item> | ReadonlySet<infer Item>
            ? Set<PlainKey<Item>>
            : T extends
                  | TxArray<infer Item>
                  | TxQueue<infer Item>
                  | TxTable<infer Item extends object, infer _ extends string>
              ? Plain<Item>[]
              : T extends readonly unknown[]
                ? number extends T['length']
                  ? Plain<T[number]>[]
                  : { -readonly [Index in keyof T]: Plain<T[Index]> }
                : T extends { toSeq(): unknown }
                  ? unknown
                  : T extends object
                    ? {
                        -readonly [Key in keyof T as T[Key] extends (...args: never) => unknown ? never : Key]: Plain<
                          T[Key]
                        >;
                      }
                    : T;

/** Copies `value` and all that it leads to, from one snapshot, into plain objects, arrays, `Map`s and `Set`s. Cycles are kept. */
export function toJS<T>(value: T): Plain<T> {
  return query(() => new PlainCopy().of(value)) as Plain<T>;
}

class PlainCopy {
  private readonly copies = new Map<object, unknown>();
  /** Copies that still hold the original parts. */
  private readonly unfinished: object[] = [];
  private readonly holdsState = stateFinder();

  of(value: unknown): unknown {
    const root = this.begin(value);
    for (const copy of this.unfinished) this.finish(copy);
    return root;
  }

  private begin(part: unknown): unknown {
    const value = unbox(part);
    if (!isObject(value)) return value;
    if (!this.copies.has(value)) {
      const copy = this.surfaceOf(value);
      if (copy !== value) this.unfinished.push(copy);
      this.copies.set(value, copy);
    }
    return this.copies.get(value);
  }

  /** An instance that holds no state, such as a URL or a decimal number, stays what it is. */
  private surfaceOf(value: object): object {
    if (isStateful(value)) return value[CONTENTS]() as object;
    if (isPlain(value)) return propertiesOf(value);
    const isImmutable = isCollection(value) && !isSeq(value);
    const items = value as Iterable<never>;
    if (isRecord(value)) return Object.fromEntries(items);
    if (isImmutable && isIndexed(value)) return [...items];
    if (isBuiltIn(value, Map) || (isImmutable && isKeyed(value))) return new Map(items);
    if (isBuiltIn(value, Set) || isImmutable) return new Set(items);
    if (isBuiltIn(value, Date)) return new Date(value);
    return this.holdsState(value) ? propertiesOf(value) : value;
  }

  private finish(copy: object): void {
    if (copy instanceof Map) {
      const entries = [...copy];
      copy.clear();
      for (const [key, part] of entries) copy.set(this.beginKey(key), this.begin(part));
    } else if (copy instanceof Set) {
      const members = [...copy];
      copy.clear();
      for (const member of members) copy.add(this.beginKey(member));
    } else {
      for (const [key, part] of Object.entries(copy)) (copy as Record<string, unknown>)[key] = this.begin(part);
    }
  }

  /** Two boxes with equal values would become one key. */
  private beginKey(key: unknown): unknown {
    return key instanceof VersionedBox ? key : this.begin(key);
  }
}

/** A ring of boxes holds nothing. */
function unbox(part: unknown): unknown {
  let value = part;
  let passed: Set<unknown> | undefined;
  while (value instanceof VersionedBox) {
    if (passed?.has(value)) return undefined;
    passed = (passed ?? new Set()).add(value);
    value = value.get();
  }
  return value;
}
