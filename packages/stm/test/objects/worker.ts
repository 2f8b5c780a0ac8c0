import { parentPort, workerData } from 'node:worker_threads';
import { type Box, Shared, SharedHeap } from 'atom-stm';
import type Immutable from 'immutable';
import { Account, Branch, type Counter, Savings } from './bank.js';

const heap = SharedHeap.attach(workerData.handle);

function failureOf(use: () => unknown): string {
  try {
    return `no error: ${use()}`;
  } catch (error) {
    return String(error);
  }
}

const jobs: Record<string, () => unknown> = {
  async pay() {
    const [a, b] = heap.root<Account[]>('accounts');
    for (let done = 0; done < 2000; done++) a.pay(b, 1);
    await Promise.all(Array.from({ length: 50 }, () => b.payLater(a, 2)));
  },

  partners() {
    const [a, b] = heap.root<[Account, Savings]>('accounts');
    const made = heap.new(Account, 'made');
    made.partner = a;
    const facts = {
      classes: [a.constructor === Account, b instanceof Savings],
      identities: [a.partner === b, b.partner === a, heap.root<Account[]>('accounts')[0] === a],
      accrued: b.accrue(),
    };
    b.partner = made;
    return facts;
  },

  constants() {
    const account = heap.root<Account>('account');
    return { keys: Object.keys(account), details: account.details, frozen: Object.isFrozen(account) };
  },

  tree() {
    const count = (branch: Branch, parent: Branch | null): number =>
      branch instanceof Branch && branch.parent === parent
        ? branch.children.reduce((total, child) => total + count(child, branch), 1)
        : Number.NaN;
    return count(heap.root('tree'), null);
  },

  chain() {
    let length = 0;
    for (let link = heap.root<Account | null>('chain'); link !== null; link = link.details as Account) length++;
    return length;
  },

  advance: () => heap.root<Counter>('counter').advance(),

  useFreed: () => failureOf(() => heap.root<Account>('account').id),

  removeFreed() {
    heap.root<Box<Immutable.Set<Account>>>('set').update((set) => set.delete(heap.root('account')));
  },

  loadLate() {
    const before = failureOf(() => heap.root('stranger'));
    @Shared('Stranger')
    class Stranger {}
    return [before, heap.root<Account>('stranger').details instanceof Stranger];
  },
};

parentPort?.postMessage(await jobs[workerData.job]());
