// The shared classes that the tests and their workers both load.
import { Atomic, Boxed, decorate, Shared, SharedHeap } from 'atom-stm';

@Shared('Account')
export class Account {
  @Boxed accessor balance: number;
  @Boxed accessor partner: Account | null = null;

  constructor(
    readonly id: string,
    balance = 0,
    readonly details: unknown = null,
  ) {
    if (balance < 0) throw new RangeError('negative balance');
    this.balance = balance;
  }

  @Atomic pay(to: Account, amount: number): number {
    to.balance += amount;
    this.balance -= amount;
    if (this.balance < 0) throw new RangeError('insufficient funds');
    return this.balance;
  }

  @Atomic async payLater(to: Account, amount: number): Promise<number> {
    const balance = this.balance;
    await new Promise(setImmediate);
    to.balance += amount;
    this.balance = balance - amount;
    if (this.balance < 0) throw new RangeError('insufficient funds');
    return this.balance;
  }
}

@Shared('Savings')
export class Savings extends Account {
  @Boxed accessor rate = 2;

  @Atomic accrue(): number {
    this.balance *= this.rate;
    return this.balance;
  }
}

/** A cycle of constants: each child is made inside its parent's constructor. */
@Shared('Branch')
export class Branch {
  readonly children: readonly Branch[];

  constructor(
    readonly parent: Branch | null,
    depth: number,
  ) {
    const heap = SharedHeap.of(this);
    this.children = depth === 0 ? [] : [0, 1].map(() => heap.new(Branch, this, depth - 1));
  }
}

/** Written as in plain JavaScript. */
export class Counter {
  declare count: number;
  declare late: number;

  constructor(readonly step: number) {
    this.count = 0;
  }

  advance(limit = Infinity): number {
    this.count += this.step;
    if (this.count > limit) throw new RangeError('over the limit');
    return this.count;
  }

  get double(): number {
    return 2 * this.count;
  }
}

decorate(
  Counter,
  { count: Boxed, late: Boxed, advance: Atomic, double: Atomic({ readOnly: true }) },
  Shared('Counter'),
);
