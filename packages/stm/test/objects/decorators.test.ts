import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import {
  Atomic,
  atomic,
  atomicAsync,
  Boxed,
  decorate,
  OptionError,
  ReadOnlyError,
  retry,
  Shared,
  transactionStats,
  UsageError,
} from 'atom-stm';
import { transformSync } from 'esbuild';
import { newHeap, runModule } from '../transactions/support.js';
import { Account, Counter, Savings } from './bank.js';

type Make = <T extends object, Args extends unknown[]>(Class: new (...args: Args) => T, ...args: Args) => T;

const heap = newHeap();
const makers: Record<string, Make> = {
  new: (Class, ...args) => new Class(...args),
  'heap.new': (Class, ...args) => heap.new(Class, ...args),
};

for (const [how, make] of Object.entries(makers)) {
  describe(`an object made by ${how}`, () => {
    it('runs an @Atomic method as a transaction, or as a level of one', () => {
      const [a, b] = [make(Account, 'a', 10), make(Account, 'b')];
      assert.equal(a.pay(b, 3), 7);
      assert.throws(() => a.pay(b, 8), RangeError);
      atomic(() => {
        a.pay(b, 1);
        assert.throws(() => a.pay(b, 7), RangeError);
      });
      assert.deepEqual([a.balance, b.balance], [6, 4]);
    });

    it('runs an async @Atomic method across its awaits, and names the field that conflicts', async () => {
      const [a, b] = [make(Account, 'a', 10), make(Account, 'b')];
      const payments = await Promise.allSettled(Array.from({ length: 5 }, () => a.payLater(b, 3)));
      assert.equal(payments.filter(({ status }) => status === 'fulfilled').length, 3);
      assert.deepEqual([a.balance, b.balance], [1, 9]);
      assert.equal(transactionStats().hotspots[0].name, 'Account.balance');
    });

    it('wakes a transaction that waits on a @Boxed field', async () => {
      const a = make(Account, 'a');
      const waiter = atomicAsync(() => a.balance || retry());
      a.balance = 5;
      assert.equal(await waiter, 5);
    });

    it('inherits fields and methods', () => {
      const [savings, other] = [make(Savings, 's', 5), make(Savings, 'o')];
      assert.deepEqual([savings.accrue(), savings.pay(other, 1), other.balance], [10, 9, 1]);
    });

    it('works the same with decorate()', () => {
      const counter = make(Counter, 2);
      assert.equal(counter.advance(), 2);
      assert.throws(() => counter.advance(3), RangeError);
      assert.deepEqual([counter.count, counter.double, Object.keys(counter)], [2, 4, ['step']]);
    });
  });
}

describe('@Atomic', () => {
  class Gauge {
    @Boxed accessor level = 0;
    @Atomic({ readOnly: true }) tamper(): void {
      this.level++;
    }
    @Atomic({ timeout: 1 }) async fill(): Promise<number> {
      return this.level || retry();
    }
    @Atomic promise(): Promise<number> {
      return Promise.resolve(this.level++);
    }
    @Atomic set checked(level: number) {
      this.level = level;
      if (level < 0) throw new RangeError();
    }
  }

  it('takes options, applies to setters and keeps the name', async () => {
    const gauge = new Gauge();
    assert.throws(() => gauge.tamper(), ReadOnlyError);
    await assert.rejects(gauge.fill(), { name: 'TimeoutError' });
    assert.throws(() => Object.assign(gauge, { checked: -1 }), RangeError);
    assert.deepEqual([gauge.level, gauge.tamper.name], [0, 'tamper']);
    assert.throws(() => Atomic({ retries: 1 } as never), OptionError);
  });

  it('refuses a promise from a method that is not async', () => {
    const gauge = new Gauge();
    assert.throws(() => gauge.promise(), UsageError);
    assert.equal(gauge.level, 0);
  });
});

describe('@Boxed', () => {
  it('works on private, static and redeclared fields', () => {
    class Base {
      @Boxed static accessor made = 0;
      @Boxed accessor #secret = 1;
      @Boxed accessor size = 1;
      grow(): number[] {
        return [++Base.made, ++this.#secret, ++this.size];
      }
    }
    class Derived extends Base {
      @Boxed override accessor size = 10;
    }
    const object = new Derived();
    assert.throws(() => atomic(() => assert.fail(`${object.grow()}`)), { message: '1,2,11' });
    assert.deepEqual(object.grow(), [1, 2, 11]);
  });

  it('works where Node forbids making code from strings', () => {
    const source = `
      import { Boxed, decorate } from 'atom-stm';
      const Point = decorate(class { constructor() { this.x = 1; } }, { x: Boxed });
      console.log(++new Point().x);`;
    const { stdout, stderr } = runModule(source, '--disallow-code-generation-from-strings');
    assert.equal(stdout, '2\n', stderr);
  });
});

describe('a misplaced decorator', () => {
  function define(member: string, experimentalDecorators: boolean): void {
    const tsconfigRaw = { compilerOptions: { experimentalDecorators } };
    const { code } = transformSync(`class Sample { ${member} }`, { loader: 'ts', target: 'node20', tsconfigRaw });
    new Function('Atomic', 'Boxed', 'Shared', code)(Atomic, Boxed, Shared);
  }

  it('is refused as a legacy one too', () => {
    assert.throws(() => define('@Atomic x', true), /@Atomic cannot decorate a field/);
    assert.throws(() => define('@Boxed run() {}', true), /@Boxed cannot decorate a method/);
    assert.throws(() => define("@Shared('x') run() {}", true), /@Shared cannot decorate a member/);
    assert.throws(() => define('@Boxed x = 1', true), {
      name: 'UsageError',
      message: /@Boxed accessor x.*useDefineForClassFields/,
    });
  });

  it('is refused with an example of its use', () => {
    assert.throws(() => define('@Boxed x = 1', false), /@Boxed accessor balance/);
    assert.throws(() => define('@Atomic run = () => {}', false), /@Atomic cannot decorate a field/);
    assert.throws(() => define("@Shared('x') run() {}", false), /@Shared cannot decorate a method/);
    assert.throws(() => Shared(Account as never), /@Shared\('Name'\)/);
  });
});

describe('decorate()', () => {
  const classOf = (members: string): (new () => object) => new Function(`return class Sample { ${members} }`)();

  it('refuses a class field, which would hide the box', () => {
    for (const members of [
      'x = 1',
      'x',
      'run() {} x = { a: 1 };',
      'y = 1; x;\nconstructor() {}',
      'y = "//"\nx // 2\n',
    ]) {
      assert.throws(() => decorate(classOf(members), { x: Boxed }), /declares 'x' as a class field/, members);
    }
  });

  it('does not mistake other uses of the name for a class field', () => {
    const others = ['static x = 1', '// x = 1\n', 'run(x = 1) { x = 2; }', 'y = "; x = 1"', 'xx = 1', 'f = x =>\n x'];
    const unbalanced = ['run(x) { return /[}]/.test(x);\n x = 1; }', `y = \`\${\`\nx\n\`}\``, "run(x) { '}'; x = 1; }"];
    for (const members of [...others, ...unbalanced]) {
      const Sample = decorate(classOf(`${members}; constructor() { this.x = 5; }`), { x: Boxed });
      const sample = new Sample();
      assert.deepEqual([Reflect.get(sample, 'x'), Object.hasOwn(sample, 'x')], [5, false]);
    }
  });

  it('refuses a name that the class lacks, and what is not a decorator', () => {
    assert.throws(() => decorate(classOf(''), { run: Atomic }), /no method or getter 'run'/);
    assert.throws(() => decorate(classOf('run() {}'), { run: 'Atomic' as never }), UsageError);
    assert.throws(() => decorate(classOf(''), undefined as never), UsageError);
    assert.throws(() => decorate(classOf(''), {}, 'Name' as never), UsageError);
  });

  it('explains a field of a shared object that the constructor did not assign', () => {
    const counter = heap.new(Counter, 1);
    assert.throws(() => Object.assign(counter, { late: 1 }), /Assign this.late in the constructor/);
    assert.equal(counter.late, undefined);
  });
});
