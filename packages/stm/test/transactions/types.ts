// Only compiled, by options.test.ts.
import {
  Atomic,
  atomic,
  atomicAsync,
  Boxed,
  box,
  decorate,
  Invariant,
  orElse,
  orElseAsync,
  retry,
  Shared,
  TxSortedMap,
  TxTable,
  toJS,
} from 'atom-stm';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type Any = ReturnType<typeof JSON.parse>;

/** `typeOf(value).is<T>(true)` compiles only if the value has exactly the type `T`. */
declare function typeOf<A>(value: A): { is<B>(same: Same<A, B>): void };
declare function some<T>(): T;

typeOf(atomic(() => some<number>())).is<number>(true);
typeOf(atomic(() => {})).is<void>(true);
typeOf(atomic(() => some<Any>())).is<Any>(true);
typeOf(atomic(() => some<unknown>())).is<unknown>(true);
typeOf(atomic(() => retry())).is<never>(true);
typeOf(atomic(() => some<string | number | undefined>())).is<string | number | undefined>(true);
typeOf(atomic(() => some<{ a: 1 } | null>())).is<{ a: 1 } | null>(true);
typeOf(atomic(() => some<Promise<number>[]>())).is<Promise<number>[]>(true);
typeOf(atomic(() => (some<boolean>() ? some<number>() : retry()))).is<number>(true);
typeOf(atomic<string>(() => 'a')).is<string>(true);
typeOf(atomic(() => box(1).update((n) => n + 1))).is<number>(true);
typeOf(orElse(some<number>, some<string>)).is<number | string>(true);
typeOf(orElse(retry, some<string>)).is<string>(true);
typeOf(atomicAsync(async () => some<number>())).is<Promise<number>>(true);
typeOf(atomicAsync(some<number>)).is<Promise<number>>(true);
typeOf(orElseAsync(some<Promise<number>>, some<string>)).is<Promise<number | string>>(true);

export const contextual: 'a' | 'b' = atomic(() => 'a');
export const tuple: [number, string] = atomic(() => [1, 'a']);
export const generic = <T>(body: () => T): T => atomic(body);
export const constrained = <T extends object>(value: T): T | undefined =>
  orElse(
    () => value,
    () => undefined,
  );

// @ts-expect-error
atomic(async () => 1);
// @ts-expect-error
atomic(async () => {});
// @ts-expect-error
atomic(async () => some<Any>());
// @ts-expect-error
atomic(async () => retry());
// @ts-expect-error
atomic(() => some<PromiseLike<unknown>>());
// @ts-expect-error
atomic(() => some<number | Promise<number>>());
// @ts-expect-error
orElse(some<number>, async () => 1);
// @ts-expect-error
orElse(async () => 1, some<number>);
// @ts-expect-error
atomic(() => 1, { signal: some<AbortSignal>() });

@Shared('Account')
export class Account {
  @Boxed accessor balance = 0;
  @Atomic deposit(amount: number): number {
    return amount;
  }
  @Atomic({ timeout: 5 }) async echo<T>(value: T): Promise<T> {
    return value;
  }
  @Atomic({ readOnly: true }) get isEmpty(): boolean {
    return this.balance === 0;
  }
  // @ts-expect-error
  @Boxed plain = 0;
}

typeOf(decorate(Account, { balance: Boxed, deposit: Atomic }, Shared('Account'))).is<typeof Account>(true);

class Product {
  readonly sku = '';
  @Boxed accessor stock = 0;
  @Boxed accessor shelf: string | undefined;

  @Invariant isNotOversold() {
    return this.stock >= 0;
  }

  // @ts-expect-error: an invariant says whether it holds
  @Invariant describe() {
    return 'fine';
  }
}
decorate(Product, { isNotOversold: Invariant });

const products = new TxTable<Product>({ key: 'sku', indexes: { byShelf: ['shelf', 'stock'] } });
typeOf(products.get('a')).is<Product | undefined>(true);
typeOf(products.list('byShelf', { after: products.cursor('byShelf', [...products].at(-1)) })).is<Product[]>(true);
typeOf(toJS(products)).is<{ sku: ''; stock: number; shelf: string | undefined }[]>(true);
// @ts-expect-error: no such field
new TxTable<Product>({ key: 'id' });
// @ts-expect-error: a method is no field
new TxTable<Product>({ key: 'sku', unique: { by: ['describe'] } });
// @ts-expect-error: no such field
products.addIndex('byPrice', ['price']);

const named = new TxTable<Product, 'byShelf'>({ key: 'sku', indexes: { byShelf: ['shelf'] } });
named.find('byShelf', ['a']);
// @ts-expect-error: no such index
named.list('byShelve');
// @ts-expect-error: no such index
new TxTable<Product, 'byShelf'>({ key: 'sku', indexes: { byShelve: ['shelf'] } });

const days = new TxSortedMap<[string, Date], number>();
typeOf([...days.range(['a'], ['b'], { reverse: true, limit: 1 })]).is<[[string, Date], number][]>(true);
// @ts-expect-error: objects have no order
new TxSortedMap<[object], number>();

export function firstFrom<K extends number | string>(map: TxSortedMap<K, string>, from: K) {
  return [...map.range(from)][0];
}
