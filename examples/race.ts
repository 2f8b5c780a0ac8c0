// One thread is enough for a race: whatever is read before an `await` may be stale after it.
import { setTimeout } from 'node:timers/promises';
import { atomicAsync, box } from 'atom-stm';

class Bank {
  readonly ann = box(100);
  readonly bob = box(0);

  async payBob(amount: number): Promise<void> {
    const [ann, bob] = [this.ann.get(), this.bob.get()];
    if (ann < amount) throw new RangeError('insufficient funds');
    await setTimeout(1); // a fraud check, say
    this.ann.update((balance) => balance - amount);
    this.bob.set(bob + amount);
  }
}

async function payTenAtOnce(title: string, pay: (bank: Bank) => Promise<void>): Promise<void> {
  const bank = new Bank();
  await Promise.all(Array.from({ length: 10 }, () => pay(bank)));
  const [ann, bob] = [bank.ann.get(), bank.bob.get()];
  console.log(`${title}: Ann has ${ann}, Bob has ${bob}, and ${100 - ann - bob} is lost`);
}

// All ten payments see that Bob has 0, and each overwrites the one before.
await payTenAtOnce('unprotected', (bank) => bank.payBob(10));

// The same code as a transaction: a payment that read a stale balance runs again.
await payTenAtOnce('atomicAsync', (bank) => atomicAsync(() => bank.payBob(10)));
