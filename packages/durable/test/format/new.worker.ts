import { Boxed, Shared } from 'atom-stm';
import { deploy } from './deployment.js';

@Shared('Address')
class Address {
  @Boxed accessor town = 'York';
}

/** It has lost `fax` and `title`, and gained `email`, `office`, `country` and `home`. */
@Shared('Customer')
class Customer {
  @Boxed accessor email = 'unknown';
  @Boxed accessor office = null;
  @Boxed accessor things = [];
  @Boxed accessor visits = 0;

  constructor(heap, name) {
    this.country = 'UK';
    this.home = heap.new(Address);
    this.name = name;
  }
}

deploy(Customer, {
  addAddresses(customer, heap) {
    customer.office = heap.new(Address);
    customer.things = [heap.new(Address)];
  },
});
