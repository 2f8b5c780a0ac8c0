// One class, through each way that a compiler has of writing decorators, fields and async methods.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { inspect } from 'node:util';
import * as library from 'atom-stm';
import { transformSync } from 'esbuild';
import { newHeap, tick } from '../transactions/support.js';

const { Boxed, memo, memoOf, toJS, UsageError } = library;
const heap = newHeap();

function compile(source, { legacy, target, minify = false, useDefineForClassFields = true }) {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: legacy, useDefineForClassFields } };
  const { code } = transformSync(`${source}; exported.push(Account)`, { loader: 'ts', target, minify, tsconfigRaw });
  const exported = [];
  new Function('exported', 'tick', ...Object.keys(library), code)(exported, tick, ...Object.values(library));
  return exported[0];
}

const sourceOf = (name, field) => `
  @Shared('${name}')
  class Account {
    @Boxed ${field} balance = 10;
    @Boxed static ${field} fee = 1;
    constructor(readonly owner: string) {}
    @Atomic withdraw(amount: number) {
      this.balance -= amount + Account.fee;
      if (this.balance < 0) throw new RangeError();
    }
    @Atomic async earn({ amount } = { amount: 1 }) {
      const before = this.balance;
      await tick();
      return (this.balance = before + amount);
    }
    @Atomic({ readOnly: true }) notify(send) {
      afterCommit(async function () { return send(await 1); });
      return this.balance;
    }
    @Memo statement() { return this.owner + this.balance; }
    @Memo({ max: 5 }) async slowly(word) { await tick(); return word + this.balance; }
    @Memo get doubled() { return 2 * this.balance; }
  }`;

const WAYS = {
  'standard, lowered to ES2016': { legacy: false, target: 'es2016' },
  'standard, lowered and minified': { legacy: false, target: 'es2016', minify: true },
  'legacy, with accessor fields': { legacy: true, target: 'es2022' },
  'legacy, lowered and minified': { legacy: true, target: 'es2016', minify: true },
  'legacy, with assigned fields': { legacy: true, target: 'es2021', useDefineForClassFields: false },
};

for (const [way, options] of Object.entries(WAYS)) {
  describe(`decorators that are ${way}`, () => {
    const Account = compile(sourceOf(way, options.useDefineForClassFields === false ? '' : 'accessor'), options);

    for (const [home, make] of Object.entries({
      local: () => new Account('a'),
      shared: () => heap.new(Account, 'a'),
    })) {
      it(`undo, follow awaits and memoize on a ${home} object`, async () => {
        const account = make();
        assert.throws(() => account.withdraw(10), RangeError);
        assert.deepEqual(await Promise.all([account.earn(), account.earn()]), [11, 12]);
        const { hits } = memoOf(account.statement).stats();
        assert.deepEqual([account.statement(), account.statement(), account.doubled], ['a12', 'a12', 24]);
        assert.equal(memoOf(account.statement).stats().hits, hits + 1);
        assert.equal(await account.slowly('x'), 'x12');
        account.withdraw(1);
        assert.deepEqual([account.statement(), await account.slowly('x'), account.doubled], ['a10', 'x10', 20]);
      });

      it(`show the fields of a ${home} object that was never used`, () => {
        assert.equal(JSON.stringify(make()), '{"owner":"a","balance":10}');
        assert.deepEqual(toJS(make()), { owner: 'a', balance: 10 });
        assert.match(inspect(make()), /\{ owner: 'a', balance: 10 \}$/);
      });
    }

    it('take options', () => {
      const field = options.useDefineForClassFields === false ? '' : 'accessor';
      const source = `@Shared('${way}, with options') class Account {
        @Boxed({ default: 0, storedAs: 'funds' }) ${field} balance = 10;
        @Boxed({ storedAs: 'funds' }) static ${field} fee = 1;
        OTHER
      }`;
      const Renamed = compile(source.replace('OTHER', ''), options);
      for (const account of [new Renamed(), heap.new(Renamed)]) {
        account.balance += Renamed.fee;
        assert.deepEqual(toJS(account), { balance: 11 });
      }
      assert.throws(() => compile(source.replace('OTHER', `@Boxed ${field} funds = 0;`), options), library.OptionError);
    });

    it('keep a method synchronous that only holds an async function', () => {
      assert.equal(
        new Account('a').notify(() => {}),
        10,
      );
    });

    it('share a static field with a subclass, and fill a clone', () => {
      class Savings extends Account {}
      Savings.fee++;
      assert.equal(Account.fee--, 2);
      assert.equal(
        Object.assign(Object.create(Account.prototype), Object.assign(new Account('a'), { balance: 3 })).balance,
        3,
      );
    });

    it('cache a call that is the first to read a field', () => {
      const account = new Account('a');
      const balance = memo(() => account.balance);
      assert.deepEqual([balance(), balance(), balance.stats().hits], [10, 10, 1]);
    });

    it('give each call of a memo the object that it has made and written', () => {
      const open = memo(() => Object.assign(new Account('a'), { balance: 1 }));
      assert.notEqual(open(), open());
    });
  });
}

describe('a legacy @Boxed', () => {
  it('refuses a class field that a compiler has lowered', () => {
    const options = { legacy: true, target: 'es2021' };
    assert.throws(() => compile('class Account { @Boxed balance = 1 }', options), UsageError);
  });

  it("takes the initial value from Babel's initializer", () => {
    class Account {}
    const descriptor = Boxed(Account.prototype, 'balance', { initializer: () => 7 } as never);
    Object.defineProperty(Account.prototype, 'balance', descriptor as never);
    assert.deepEqual(toJS(new Account()), { balance: 7 });
  });
});

describe('decorate()', () => {
  it('leaves synchronous what only looks like a lowered async method', () => {
    const source = `return class { 
      traced() { return traced(this, arguments, function () { return 1; }); }
      driven() { return go(function* () { yield 2; }); } }`;
    const helpers = [(_self, _args, body) => body(), (body) => body().next().value];
    const Sample = library.decorate(new Function('traced', 'go', source)(...helpers), {
      traced: library.Atomic,
      driven: library.Atomic,
    });
    assert.deepEqual([new Sample().traced(), new Sample().driven()], [1, 2]);
  });

  it('follows a field from before its first assignment', () => {
    const User = library.decorate(class {}, { nick: Boxed });
    const [user, other] = [new User(), new User()];
    const [nick, json] = [memo(() => user.nick), memo(() => JSON.stringify(other))];
    assert.deepEqual([User.prototype.nick, nick(), json()], [undefined, undefined, '{}']);
    [user.nick, other.nick] = ['a', 'b'];
    assert.deepEqual([nick(), json()], ['a', '{"nick":"b"}']);
  });
});
