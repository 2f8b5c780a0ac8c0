// Only compiled, by refusals.test.ts.
import {
  Boxed,
  box,
  Memo,
  MemoCache,
  memo,
  memoAsync,
  memoOf,
  memoRecursive,
  memoReduce,
  type Self,
  TxMap,
  TxSortedMap,
} from 'atom-stm';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<T>(true)` compiles only if the value has exactly the type `T`. */
declare function typeOf<A>(value: A): { is<B>(same: Same<A, B>): void };
declare function load(id: string): Promise<{ name: string }>;

const accounts = [box(1), box(2)];
const total = memo((ids: number[]) => ids.reduce((sum, id) => sum + accounts[id].get(), 0), {
  key: (ids) => ids.join(),
  store: new Map(),
});
typeOf(total([0, 1])).is<number>(true);
typeOf(total.stats().hits).is<number>(true);
typeOf([[0], [1]].map((ids) => total(ids))).is<number[]>(true);
// @ts-expect-error
total.delete('0');
// @ts-expect-error
memo((n: number) => n, { policy: 'newest' });

const first = memo(<T>(items: T[]) => items[0]);
first(['a']);

const user = memoAsync(async (id: string) => load(id), { ttl: 60_000 });
typeOf(user('a')).is<Promise<{ name: string }>>(true);

const fib = memoRecursive(
  function* (self, n: number) {
    return n <= 2 ? 1n : (yield* self(n - 1)) + (yield* self(n - 2));
  },
  { max: 1000 },
);
fib(10) satisfies bigint;
// @ts-expect-error
fib('10');

const typedFib = memoRecursive(function* (self: Self<[number], bigint>, n: number) {
  return n <= 2 ? 1n : (yield* self(n - 1)) + (yield* self(n - 2));
});
typeOf(typedFib(10)).is<bigint>(true);

class Account {
  @Boxed accessor balance = 0;
  @Memo statement(year: number) {
    return `${year}: ${this.balance}`;
  }
  @Memo({ policy: 'value', key: (year: number) => year }) async audit(year: number) {
    return year;
  }
  @Memo get doubled() {
    return 2 * this.balance;
  }
}
typeOf(new Account().statement(2009)).is<string>(true);
typeOf(new Account().audit(2009)).is<Promise<number>>(true);
memoOf(Account.prototype.statement).delete(2009);

typeOf(new MemoCache<[number], string>().search([1])).is<string>(true);

const revenue = memoReduce(new TxSortedMap<string, { total: number }>(), {
  map: (order) => order.total,
  combine: (a, b) => a + b,
  initial: 0,
});
typeOf(revenue('a', 'b')).is<number>(true);
// @ts-expect-error
revenue(1, 2);
const names = memoReduce(new TxMap<string, number>(), {
  map: (_, name) => [name],
  combine: (a, b) => [...a, ...b],
  initial: [],
});
typeOf(names()).is<string[]>(true);
// @ts-expect-error
names('a', 'b');
