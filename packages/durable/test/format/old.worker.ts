import { Boxed, decorate, Shared } from 'atom-stm';
import { deploy } from './deployment.js';

@Shared('Customer')
class Customer {
  @Boxed accessor visits = 0;
  @Boxed accessor fax = 'none';
  @Boxed accessor things = [];

  constructor(_heap, name) {
    this.name = name;
    this.title = 'Dr';
  }
}

deploy(Customer, {
  addThing(customer) {
    customer.things = [...customer.things, 'old'];
  },
  loadAddress(customer) {
    class Address {}
    decorate(Address, { town: Boxed }, Shared('Address'));
    customer.home.town += '!';
    return customer.home instanceof Address;
  },
});
