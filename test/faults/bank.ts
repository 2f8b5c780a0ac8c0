// The shared state that workers die over. Every commit keeps its total and its checksums.
import assert from 'node:assert/strict';
import { atomic, HeapFullError, memo, TxMap } from 'atom-stm';
import { sum, times } from '../../packages/stm/test/heap/support.js';

const ACCOUNTS = 100;
const PARCELS = 16;
const BRANCHES = 4;
export const TOTAL = 1000 * ACCOUNTS;
/** Lane 0 is the survivor's, and each of the others has one victim at a time. */
export const LANES = 3;

export function openBank(heap) {
  const bank = heap.root('bank', () => ({
    accounts: times(ACCOUNTS, () => heap.box(TOTAL / ACCOUNTS)),
    commitsOfLane: times(LANES, () => heap.box(0)),
    parcels: new TxMap({ heap }),
  }));
  const addUpBranch = (branch) =>
    sum(bank.accounts.filter((_, id) => id % BRANCHES === branch).map((each) => each.get()));
  const branchTotal = memo(addUpBranch, { shared: { heap, name: 'branch total' }, maxWait: 250 });
  return { ...bank, branchTotal };
}

/** A thread that is slow to die fills the heap for a while, which is not what these tests look for. */
export function commitPatiently(body) {
  for (;;) {
    try {
      return atomic(body);
    } catch (error) {
      if (!(error instanceof HeapFullError) || error.heldByThread === undefined) throw error;
    }
  }
}

export function totalOf({ accounts }) {
  return sum(accounts.map((account) => account.get()));
}

/** Some transfers are long, so that deaths also fall in the middle of a write-back. */
export function transfer({ accounts }, random) {
  for (let legs = random(8) === 0 ? ACCOUNTS : 1; legs > 0; legs--) {
    const amount = random(10);
    accounts[random(ACCOUNTS)].update((balance) => balance - amount);
    accounts[random(ACCOUNTS)].commute((balance) => balance + amount);
  }
}

export function replaceParcel(heap, { parcels }, random) {
  const key = random(PARCELS);
  if (parcels.has(key)) heap.free(parcels.get(key));
  const length = random(1 << random(15));
  parcels.set(key, heap.box({ length, text: String(key % 10).repeat(length) }));
}

export function auditBranches({ branchTotal }) {
  assert.equal(sum(times(BRANCHES, (branch) => branchTotal(branch))), TOTAL);
}

export function audit(bank) {
  atomic(() => {
    assert.equal(totalOf(bank), TOTAL);
    for (const [key, parcel] of bank.parcels)
      assert.equal(parcel.get().text, String(key % 10).repeat(parcel.get().length));
  });
}

export function freeParcels(heap, { parcels }) {
  for (const parcel of [...parcels.values()]) heap.free(parcel);
  parcels.clear();
}
