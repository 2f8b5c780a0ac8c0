// What `Boxed` accepts, as types and as rules.
import { isObject, stateFinder } from '../data/contents.js';
import type { Rule } from '../options.js';

/** The options of `Boxed`, for a class whose objects outlive it in a durable heap. */
export interface BoxedOptions<Value = unknown> {
  /** What an object that was made without the field reads, until the field is written. It must be plain data. */
  readonly default?: Value;
  /** The name under which the field is stored. Give the old name here when you rename it. */
  readonly storedAs?: string;
}

/** A default is inferred as if it had `as const`, which keeps the types of its literals. This takes the `readonly` off. */
type Writable<T> = T extends (...args: never) => unknown ? T : { -readonly [Key in keyof T]: Writable<T[Key]> };

type Accepting<Default, Value> = [Default] extends [Value]
  ? unknown
  : [Writable<Default>] extends [Value]
    ? unknown
    : 'The default does not have the type of the field.';

/** `Boxed` with options. */
export interface BoxedDecorator<Default> {
  <This extends object, Name extends string | symbol>(
    prototype: This,
    name: Name & NoInfer<Name extends keyof This ? Accepting<Default, This[Name]> : unknown>,
    descriptor?: PropertyDescriptor,
  ): void;
  <This extends object, Value>(
    target: ClassAccessorDecoratorTarget<This, Value>,
    context: ClassAccessorDecoratorContext<This, Value> & NoInfer<Accepting<Default, Value>>,
  ): ClassAccessorDecoratorResult<This, Value>;
  /** Only a type, by which `decorate` checks the default. */
  readonly boxedDefault?: Writable<Default>;
}

export const BOXED_RULES: Record<keyof BoxedOptions, Rule> = {
  default: {
    allows: (value) => (isObject(value) ? !stateFinder()(value) : !['function', 'symbol'].includes(typeof value)),
    expected: 'plain data, with no box or collection that all objects would have in common',
  },
  storedAs: {
    allows: (value) => typeof value === 'string' && /^[^#]/.test(value),
    expected: "a name that is not empty and does not begin with '#'",
  },
};
