import { Atomic, Boxed, Shared } from 'atom-stm';

@Shared('Account')
export class Account {
  @Boxed accessor balance = 0;
  @Boxed accessor partner = null;

  constructor(owner, balance) {
    this.owner = owner;
    this.balance = balance;
  }

  @Atomic pay(payee, amount) {
    this.balance -= amount;
    payee.balance += amount;
  }
}
