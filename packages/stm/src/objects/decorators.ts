import { localBox } from '../box.js';
import { current } from '../core/context.js';
import { isAsyncFunction } from '../core/nesting.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { UsageError } from '../errors.js';
import { checkOptions, show } from '../options.js';
import { atomic } from '../run/atomic.js';
import { atomicAsync } from '../run/atomic-async.js';
import { ATOMIC_RULES, type AtomicOptions } from '../run/attempts.js';
import { type Class, fieldKey, registerClass } from './classes.js';
import { sharedBoxOf } from './construction.js';

/** A method, as a decorator sees it. */
export type Method<This, Args extends unknown[], Result> = (this: This, ...args: Args) => Result;

/** A decorator that wraps a method in one of the same type. */
export type MethodDecorator = <This, Args extends unknown[], Result>(
  method: Method<This, Args, Result>,
  context: ClassMethodDecoratorContext<This> | ClassGetterDecoratorContext<This> | ClassSetterDecoratorContext<This>,
) => Method<This, Args, Result>;

/** @internal Throws unless a standard decorator was put on one of these kinds of thing. */
export function checkDecorated(decorator: string, context: unknown, kinds: readonly string[], example: string): void {
  const kind = (context as { kind?: string } | undefined)?.kind;
  if (typeof context !== 'object' || kind === undefined) {
    throw new UsageError(
      `${decorator} is a standard decorator, and was called as a legacy one. ` +
        'Turn experimentalDecorators off in tsconfig.json, or use decorate().',
    );
  }
  if (!kinds.includes(kind)) throw new UsageError(`${decorator} cannot decorate a ${kind}. Write: ${example}`);
}

/** Makes each call of a method a transaction: `atomicAsync` for an `async` method, and else `atomic`. */
export const Atomic: MethodDecorator & ((options?: AtomicOptions) => MethodDecorator) = ((
  target?: unknown,
  context?: unknown,
): unknown => {
  if (context !== undefined) return atomicMethod(target, context, undefined);
  checkOptions('@Atomic', target, ATOMIC_RULES);
  return (method: unknown, applied: unknown) => atomicMethod(method, applied, target as AtomicOptions | undefined);
}) as never;

function atomicMethod(target: unknown, context: unknown, options: AtomicOptions | undefined): unknown {
  checkDecorated('@Atomic', context, ['method', 'getter', 'setter'], '@Atomic deposit(amount) { ... }');
  const method = target as Method<unknown, unknown[], unknown>;
  const wrapper = isAsyncFunction(method)
    ? async function (this: unknown, ...args: unknown[]): Promise<unknown> {
        return atomicAsync(() => method.apply(this, args), options);
      }
    : function (this: unknown, ...args: unknown[]): unknown {
        return atomic(() => method.apply(this, args), options);
      };
  return Object.defineProperty(wrapper, 'name', { value: method.name });
}

/** Keeps an `accessor` field in a box: a shared one if the object is made by `heap.new`. */
export function Boxed<This extends object, Value>(
  _target: ClassAccessorDecoratorTarget<This, Value>,
  context: ClassAccessorDecoratorContext<This, Value>,
): ClassAccessorDecoratorResult<This, Value> {
  checkDecorated('@Boxed', context, ['accessor'], '@Boxed accessor balance = 0;');
  const field = String(context.name);
  const key = context.private || typeof context.name === 'symbol' ? Symbol(field) : fieldKey(field);
  let owner: unknown;
  let name = field;

  function init(this: This, value: Value): Value {
    if (this.constructor !== owner) {
      owner = this.constructor;
      name = `${context.static ? (this as Class).name : this.constructor.name}.${field}`;
    }
    const boxes = this as Record<symbol, VBox>;
    // A subclass may declare the field again.
    if (Object.hasOwn(this, key)) boxes[key].set(value);
    else boxes[key] = makeField(this, value, name);
    // The accessor's own storage stays empty: an object that another thread makes has none.
    return undefined as Value;
  }
  return { init, ...accessorsFor<This, Value>(key) };
}

function makeField(object: object, value: unknown, name: string): VBox {
  const store = sharedBoxOf(object)?.store;
  if (store == null) return localBox(value, BoxKind.Value, name);
  const box = store.newBox(BoxKind.Value, name);
  (current() as Transaction).create(box, store.admit(value, name));
  return box;
}

interface Accessors<This, Value> {
  get(this: This): Value;
  set(this: This, value: Value): void;
}

let compiled = 0;

/** Closures of one function share what V8 learns of them, so each field gets code of its own: seven times faster. */
function accessorsFor<This, Value>(key: symbol): Accessors<This, Value> {
  try {
    const source = `return { get() { return this[key].get(); }, set(value) { this[key].set(value); } }; // ${compiled++}`;
    return new Function('key', source)(key);
  } catch {
    // Node was started with --disallow-code-generation-from-strings.
    return {
      get(): Value {
        return (this as Record<symbol, VBox<Value>>)[key].get();
      },
      set(value: Value): void {
        (this as Record<symbol, VBox<Value>>)[key].set(value);
      },
    };
  }
}

/** Lets `heap.new` make objects of a class. Every thread that reads them must load the class under the same `name`. */
export function Shared(name: string): (Class: Class, context?: ClassDecoratorContext) => void {
  if (typeof name !== 'string' || name === '') {
    throw new UsageError(
      `@Shared takes the name by which threads know the class, not ${show(name)}. Write: @Shared('Name')`,
    );
  }
  return (Class, context) => {
    if (context !== undefined || typeof Class !== 'function') {
      checkDecorated('@Shared', context, ['class'], `@Shared('${name}') class ${name} { ... }`);
    }
    registerClass(name, Class);
  };
}
