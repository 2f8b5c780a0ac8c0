import { UsageError } from '../errors.js';
import { show } from '../options.js';
import { atomic } from '../run/atomic.js';
import { atomicAsync } from '../run/atomic-async.js';
import { ATOMIC_RULES, type AtomicOptions } from '../run/attempts.js';
import { type Class, registerClass } from './classes.js';
import { declareMembers } from './declarations.js';
import { behaveLikeData } from './fields.js';
import { checkDecorated, type MethodDecorator, methodDecorator } from './methods.js';
import { noteMark } from './reloading.js';

/** Makes each call of a method a transaction: `atomicAsync` for an `async` method, and else `atomic`. */
export const Atomic: MethodDecorator & ((options?: AtomicOptions) => MethodDecorator) = methodDecorator<AtomicOptions>({
  name: '@Atomic',
  rules: ATOMIC_RULES,
  kinds: ['method', 'getter', 'setter'],
  example: '@Atomic deposit(amount) { ... }',
  wrap(method, isAsync, options) {
    const wrapper = isAsync
      ? async function (this: unknown, ...args: unknown[]): Promise<unknown> {
          return atomicAsync(() => method.apply(this, args), options);
        }
      : function (this: unknown, ...args: unknown[]): unknown {
          return atomic(() => method.apply(this, args), options);
        };
    return Object.defineProperty(wrapper, 'name', { value: method.name });
  },
});

/** Lets `heap.new` make objects of a class. Every thread that reads them must load the class under the same `name`. */
export function Shared(name: string): (Class: Class, context?: ClassDecoratorContext) => void {
  if (typeof name !== 'string' || name === '') {
    throw new UsageError(
      `@Shared takes the name by which threads know the class, not ${show(name)}. Write: @Shared('Name')`,
    );
  }
  const origin = new Error();
  return (Class, context) => {
    const kind = typeof Class === 'function' ? 'class' : typeof Class;
    checkDecorated('@Shared', context ?? { kind }, ['class'], `@Shared('${name}') class ${name} { ... }`);
    declareMembers(Class.prototype);
    registerClass(name, Class, noteMark(name, Class, origin));
    behaveLikeData(Class.prototype);
  };
}
