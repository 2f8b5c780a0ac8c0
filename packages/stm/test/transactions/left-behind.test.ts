// Work that goes on after its attempt has been undone.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  afterCommit,
  atomic,
  atomicAsync,
  box,
  memo,
  memoAsync,
  outsideOnce,
  retry,
  TransactionEndedError,
} from 'atom-stm';
import { Boom, boom, describeEverywhere, gate, runModule, tick, valuesOf } from './support.js';

describeEverywhere('a branch that is left behind', (make) => {
  const add = (account, amount) => account.update(({ balance }) => ({ balance: balance + amount }));
  const ways = {
    atomic: (to) => atomic(() => add(to, 5)),
    atomicAsync: (to) => atomicAsync(() => tick().then(() => add(to, 5))),
    memo: memo((to) => add(to, 5)),
    'a hook': (to) => atomic(() => afterCommit(() => add(to, 5))),
    outsideOnce: (to) => atomicAsync(() => outsideOnce('credit', () => add(to, 5))),
  };

  for (const [name, credit] of Object.entries(ways)) {
    it(`credits a transfer once through ${name}, though its first attempt retried`, async () => {
      const [from, to] = [make({ balance: 0 }), make({ balance: 0 })];
      const branches = [];
      const slowly = async () => {
        await sleep(1);
        await tick();
        await credit(to);
      };
      const debit = async () => add(from, -5).balance >= 0 || retry();
      const transfer = atomicAsync(() => Promise.all([branches[branches.push(slowly()) - 1], debit()]));
      await assert.rejects(branches[0], { name: 'TransactionEndedError', message: /undone.*outside\(\)/ });
      from.set({ balance: 5 });
      await transfer;
      assert.deepEqual(valuesOf(from, to), [{ balance: 0 }, { balance: 5 }]);
    });
  }

  /** Each undoes an attempt, or a level, that has called `start`. */
  const undoings = {
    'a throw': (start) => assert.rejects(atomicAsync(() => Promise.all([start(), tick().then(boom)]))),
    'a lost race': (start) => assert.rejects(atomicAsync(() => Promise.race([start(), tick().then(boom)]))),
    'a timeout': (start) =>
      assert.rejects(atomicAsync(() => start() && sleep(5), { timeout: 1 })).then(() => sleep(10)),
    'a throw in its level': (start) => atomicAsync(() => atomicAsync(() => boom(start())).catch(() => {})),
    'a throw around its level': (start) => assert.rejects(atomicAsync(() => atomicAsync(() => [start()]).then(boom))),
    'a throw around a memoized call that was not cached': (start) =>
      assert.rejects(atomicAsync(() => memoAsync(() => [start(), box(0)])().then(boom))),
    'a conflict': (start) => {
      const a = make(0);
      const loser = atomicAsync(async () => [a.update((n) => n + 1), start()], { maxAttempts: 1 });
      a.set(5);
      return assert.rejects(loser);
    },
  };

  for (const [name, undo] of Object.entries(undoings)) {
    it(`commits nothing after ${name}, and may still read`, async () => {
      const [a, hold] = [make(0), gate()];
      let [branch, seen] = [null, null];
      const write = () => {
        seen = atomic(() => a.get());
        atomic(() => a.set(1));
      };
      await undo(() => (branch = hold.opened.then(tick).then(write)));
      hold.open();
      await assert.rejects(branch, TransactionEndedError);
      assert.deepEqual([a.get(), seen], [0, 0]);
    });
  }

  it('does not pass its refusal on to another caller of a memoized function', async () => {
    const [hold, branches] = [gate(), []];
    const quote = memoAsync(() => hold.opened.then(() => outsideOnce('quote', () => 5)));
    await assert.rejects(atomicAsync(() => boom(branches.push(Promise.resolve().then(() => quote())))));
    const innocent = tick().then(() => quote());
    await tick().then(tick).then(hold.open);
    await assert.rejects(branches[0], TransactionEndedError);
    assert.equal(await innocent, 5);
  });

  it('does not go to sleep in a transaction of its own', async () => {
    const a = make(0);
    const branches = [];
    const wait = () => atomicAsync(() => a.get() || retry());
    await assert.rejects(
      atomicAsync(() => boom(branches.push(tick().then(wait)))),
      Boom,
    );
    await assert.rejects(branches[0], TransactionEndedError);
  });
});

describe('a timer or listener from an undone attempt', () => {
  const program = (wrap, ending) => `
    import { once } from 'node:events';
    import { connect, createServer } from 'node:net';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { atomic, atomicAsync, box, outside } from 'atom-stm';
    const warnings = [];
    process.on('warning', ({ name, message }) => warnings.push(name + /outside\\(\\)/.exec(message)));
    const server = createServer((peer) => peer.pipe(peer));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const count = box(0);
    const bump = () => count.update((n) => n + 1);
    let socket, heard;
    const open = () => {
      setTimeout(() => atomic(bump), 1);
      socket = connect(server.address().port, '127.0.0.1').on('data', async () => {
        atomic(bump);
        await sleep(1);
        await Promise.all([atomicAsync(() => sleep(1).then(bump)), sleep(1).then(() => atomic(bump))]);
        heard();
      });
    };
    await atomicAsync(async () => { ${wrap}(open); ${ending} }).catch(() => {});
    for (const byte of 'ab') await new Promise((resolve) => (heard = resolve) && socket.write(byte));
    socket.destroy();
    server.close();
    console.log(count.get(), warnings.join());`;

  it('commits its own transactions, also after an await, and the process is warned once', () => {
    const { stdout, stderr } = runModule(program('((start) => start())', 'throw 0'));
    assert.equal(stdout, '7 ContextWarningoutside()\n', stderr);
  });

  it('causes no warning if it was started outside, or if the attempt committed', () => {
    for (const source of [program('outside', 'throw 0'), program('((start) => start())', '')]) {
      const { stdout, stderr } = runModule(source);
      assert.equal(stdout, '7 \n', stderr);
    }
  });
});

describe('a second copy of the package', () => {
  const warningsOf = (reload) =>
    runModule(`
      import { createRequire } from 'node:module';
      import 'atom-stm';
      process.on('warning', ({ name, message }) => console.log(name, /twice.*index.cjs.*npm dedupe/.test(message)));
      const require = createRequire(process.cwd() + '/');
      ${reload}
      require('atom-stm');`).stdout;

  it('says so, whereas import and require share one', () => {
    assert.equal(warningsOf("delete require.cache[require.resolve('atom-stm')];"), 'DuplicatePackageWarning true\n');
    assert.equal(warningsOf(''), '');
  });
});
