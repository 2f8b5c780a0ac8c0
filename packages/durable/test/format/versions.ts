// Versions of the class 'Customer', each with the field `tier` in another form.
import { Boxed, decorate, Shared } from 'atom-stm';

const VERSIONS = {
  without: () => class Customer {},
  constant: () =>
    class Customer {
      constructor(tier) {
        this.tier = tier;
      }
    },
  boxed: () =>
    class Customer {
      @Boxed accessor tier;
      constructor(tier) {
        this.tier = tier;
      }
    },
  getter: () =>
    class Customer {
      get tier() {
        return 'computed';
      }
    },
  accessors: () =>
    class Customer {
      @Boxed({ default: 'low' }) accessor level = 'low';
      get tier() {
        return this.level;
      }
      set tier(tier) {
        this.level = tier;
      }
    },
  renamed: () =>
    decorate(
      class Customer {
        constructor(tier) {
          this.rank = tier;
        }
      },
      { rank: Boxed({ storedAs: 'tier' }) },
    ),
  counting: () =>
    class Customer {
      @Boxed({ default: 0 }) accessor points = 0;
      @Boxed({ default: 0 }) accessor visits = 0;
    },
};

export function loadVersion(name) {
  const Customer = VERSIONS[name]();
  // The compiler renames some of them.
  Object.defineProperty(Customer, 'name', { value: 'Customer' });
  Shared('Customer')(Customer);
  return Customer;
}
