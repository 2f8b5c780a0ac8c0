import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import {
  atomic,
  atomicAsync,
  Boxed,
  box,
  FreedError,
  retry,
  Shared,
  SharedHeap,
  UsageError,
  untracked,
} from 'atom-stm';
import Immutable from 'immutable';
import { Boom, boom, gate, inWorker, newHeap, tick } from '../transactions/support.js';
import { Account, Branch, Counter, Savings } from './bank.js';

describe('a shared object in other threads', () => {
  it('has its methods, which keep the total', async () => {
    const heap = newHeap();
    const [a, b] = heap.root('accounts', () => [heap.new(Account, 'a', 5000), heap.new(Account, 'b')]);
    await Promise.all([inWorker(heap, 'pay'), inWorker(heap, 'pay')]);
    assert.deepEqual([a.balance, b.balance], [1200, 3800]);
  });

  it('has its class and one identity, through cycles', async () => {
    const heap = newHeap();
    const [a, b] = [heap.new(Account, 'a'), heap.new(Savings, 'b', 4)];
    heap.root('accounts', () => [a, b]);
    atomic(() => {
      a.partner = b;
      b.partner = a;
    });
    assert.deepEqual(await inWorker(heap, 'partners'), {
      classes: [true, true],
      identities: [true, true, true],
      accrued: 8,
    });
    assert.deepEqual(
      [b.balance, b.partner?.id, b.partner instanceof Account, b.partner?.partner === a],
      [8, 'made', true, true],
    );
  });

  it('has its constants', async () => {
    const heap = newHeap();
    const details = { tags: ['x'], opened: new Date(0), limits: new Map([['day', 5n]]) };
    heap.root('account', () => heap.new(Account, 'a', 0, details));
    assert.deepEqual(await inWorker(heap, 'constants'), { keys: ['id', 'details'], details, frozen: true });
  });

  it('keeps cycles and long chains of constants', async () => {
    const heap = newHeap();
    heap.root('tree', () => heap.new(Branch, null, 9));
    heap.root('chain', () => {
      let link = null;
      for (let n = 0; n < 20_000; n++) link = heap.new(Account, 'link', 0, link);
      return link;
    });
    assert.deepEqual(await Promise.all([inWorker(heap, 'tree'), inWorker(heap, 'chain')]), [1023, 20_000]);
  });

  it('works with decorate()', async () => {
    const heap = newHeap();
    const counter = heap.root('counter', () => heap.new(Counter, 3));
    assert.deepEqual([counter.advance(), await inWorker(heap, 'advance'), counter.count], [3, 6, 6]);
  });

  it('is refused until its class is loaded there', async () => {
    @Shared('Stranger')
    class Stranger {}
    const heap = newHeap();
    heap.root('stranger', () => heap.new(Account, 'a', 0, heap.new(Stranger)));
    const [before, after] = await inWorker<[string, boolean]>(heap, 'loadLate');
    assert.match(before, /^UsageError: .*not loaded the class marked @Shared\('Stranger'\)/);
    assert.equal(after, true);
  });
});

describe('heap.new', () => {
  const heap = newHeap();

  it('copies and freezes the constants', () => {
    const [tags, opened] = [['x'], new Date(0)];
    const [tagged, dated] = [heap.new(Account, 'a', 0, tags), heap.new(Account, 'b', 0, opened)];
    tags.push('y');
    opened.setTime(1);
    (dated.details as Date).setTime(2);
    assert.throws(() => (tagged.details as string[]).push('z'), TypeError);
    assert.throws(() => Object.assign(tagged, { id: 'other' }), TypeError);
    assert.deepEqual([tagged.id, tagged.details, dated.details], ['a', ['x'], new Date(0)]);
    assert.equal(SharedHeap.of(tagged), heap);
  });

  it('commits nothing if the constructor throws', () => {
    const { commits } = heap.stats();
    assert.throws(() => heap.new(Account, 'a', -1), RangeError);
    assert.equal(heap.stats().commits, commits);
    assert.throws(() => SharedHeap.of(new Account('local')), UsageError);
  });

  it('is undone with its transaction', () => {
    const [made, holder] = [[] as Account[], heap.box<Account | null>(null)];
    assert.throws(() => atomic(() => [made.push(heap.new(Account, 'a')), boom()]), Boom);
    assert.throws(() => made[0].balance, FreedError);
    assert.throws(() => holder.set(made[0]), FreedError);
  });

  it('works in nested asynchronous levels, kept, undone or run again', async () => {
    const [holder, funds, hold] = [heap.box<Account | null>(null), heap.box(1), gate()];
    const made: Account[] = [];
    const open = async (): Promise<Account> => {
      const account = await atomicAsync(() => heap.new(Account, 'a', funds.get(), heap.new(Branch, null, 1)));
      made.push(account);
      await hold.opened;
      account.partner = account;
      return account;
    };
    const kept = await atomicAsync(async () => {
      const opening = atomicAsync(open);
      await tick();
      funds.set(2);
      hold.open();
      holder.set(await opening);
      await assert.rejects(
        atomicAsync(() => open().then(boom)),
        Boom,
      );
      await atomicAsync(() => holder.get()?.payLater(heap.new(Account, 'b'), 1));
      return opening;
    });
    assert.deepEqual(
      [holder.get() === kept, kept.partner === kept, kept.balance, made.indexOf(kept)],
      [true, true, 1, 1],
    );
    for (const dropped of [made[0], made[2]]) assert.throws(() => dropped.balance, FreedError);
  });

  it('lets a constructor make local objects of its own class', () => {
    @Shared('Draft')
    class Draft {
      readonly copied: number;
      @Boxed accessor size = 1;
      constructor(outermost: boolean) {
        this.copied = outermost ? ++new Draft(false).size : 0;
      }
    }
    const draft = heap.new(Draft, true);
    assert.deepEqual([draft.copied, draft.size], [2, 1]);
  });

  it('refuses what cannot be shared, and says where it is', () => {
    class Unmarked extends Account {}
    @Shared('Secretive')
    class Secretive {
      @Boxed accessor #secret = 0;
      reveal(): number {
        return this.#secret;
      }
    }
    const name = 'UnshareableError';
    assert.throws(() => heap.new(Unmarked, 'a'), { name, message: /Unmarked.* a subclass needs a mark of its own/ });
    assert.throws(() => heap.new(Secretive), { name, message: /#secret.* public name/ });
    assert.throws(() => heap.new(Account, 'a', 0, { onChange: [boom] }), { name, path: 'Account.details.onChange[0]' });
    assert.throws(() => heap.new(Account, 'a', 0, box(0)), { name, message: /thread-local box/ });
    assert.throws(() => heap.box(new Account('local')), { name, message: /heap.new/ });
    assert.throws(() => Shared('Account')(Unmarked), /Two classes/);
  });
});

describe('heap.free', () => {
  const heap = newHeap();

  it('makes each use of the fields an error, also once their memory is used again', () => {
    const account = heap.new(Account, 'a', 1);
    heap.free(account);
    for (let n = 0; n < 5000; n++) heap.free(heap.new(Account, 'other', 99));
    for (const use of [() => account.balance, () => account.pay(account, 0), () => heap.free(account)]) {
      assert.throws(use, FreedError);
    }
  });

  it('leaves alone what the object refers to', () => {
    const [note, partner] = [heap.box('note'), heap.new(Account, 'partner', 1)];
    const account = heap.new(Account, 'a', 0, note);
    account.partner = partner;
    heap.free(account);
    assert.deepEqual([note.get(), partner.balance], ['note', 1]);
  });

  it('shows at once in its transaction, and is undone with it', () => {
    const account = heap.new(Account, 'a', 1);
    assert.throws(() => atomic(() => [heap.free(account), account.balance]), FreedError);
    assert.equal(account.balance, 1);
  });

  it('is unseen by an older reader, and fails an older writer and a waiter', async () => {
    const [account, hold] = [heap.new(Account, 'a', 1), gate()];
    const reader = atomicAsync(() => account.partner ?? hold.opened.then(() => account.balance));
    const write = (): void => void Object.assign(account, { balance: 2 });
    const writer = atomicAsync(() => untracked(() => account.partner) ?? hold.opened.then(write));
    const waiter = atomicAsync(() => account.partner ?? retry());
    heap.free(account);
    hold.open();
    await Promise.all([assert.rejects(writer, FreedError), assert.rejects(waiter, FreedError)]);
    assert.equal(await reader, 1);
  });

  it('gives a thread that meets a dangling reference an error', async () => {
    const own = newHeap();
    own.free(own.root('account', () => own.new(Account, 'a')));
    assert.match(await inWorker(own, 'useFreed'), /^FreedError/);
  });

  it('lets that thread remove a dangling reference from an Immutable.js set', async () => {
    const own = newHeap();
    const accounts = Array.from({ length: 20 }, () => own.new(Account, 'a'));
    const set = own.root('set', () => own.box(Immutable.Set(accounts)));
    own.free(own.root('account', () => accounts[0]));
    await inWorker(own, 'removeFreed');
    assert.ok(set.get().equals(Immutable.Set(accounts.slice(1))));
  });

  it('gives the memory back', () => {
    const small = SharedHeap.create({ maxBytes: 2 ** 20 });
    const kept = small.new(Account, 'kept');
    for (let n = 0; n < 5000; n++) {
      const account = small.new(Account, 'x'.repeat(500), 1);
      atomic(() => [account.pay(kept, 1), small.free(account)]);
    }
    assert.equal(kept.balance, 5000);
  });

  it('refuses what is local or of another heap', () => {
    for (const wrong of [new Account('local'), box(0), {}, newHeap().box(0)]) {
      assert.throws(() => heap.free(wrong), UsageError);
    }
  });
});
