import { UsageError } from '../errors.js';
import { checkFunction, show } from '../options.js';
import { declaresField } from './class-fields.js';
import { type Class, fieldKey } from './classes.js';
import { Boxed } from './decorators.js';

/** Any standard decorator of a class member. */
export type MemberDecorator = (target: never, context: never) => unknown;

/** Applies decorators without their syntax, for plain JavaScript. A `Boxed` field gets its box when it is first assigned. */
export function decorate<C extends Class>(
  Class: C,
  members: { readonly [name: string]: MemberDecorator },
  shared?: (Class: C) => void,
): C {
  checkFunction('decorate()', Class);
  if (typeof members !== 'object' || members === null) {
    throw new UsageError(`decorate() takes an object of decorators, such as { balance: Boxed }, not ${show(members)}.`);
  }
  if (shared !== undefined) checkFunction("decorate(), for Shared('Name'),", shared);
  for (const [name, decorator] of Object.entries(members)) {
    checkFunction(`decorate(), for '${name}',`, decorator);
    const descriptor = decorator === Boxed ? boxedField(Class, name) : wrappedMember(Class, name, decorator);
    Object.defineProperty(Class.prototype, name, { ...descriptor, configurable: true });
  }
  shared?.(Class);
  return Class;
}

function boxedField(Class: Class, name: string): PropertyDescriptor {
  if (declaresField(Class, name)) {
    throw new UsageError(
      `${Class.name} declares '${name}' as a class field, which would hide its box. ` +
        `Remove the declaration, and assign this.${name} in the constructor.`,
    );
  }
  const key = fieldKey(name);
  const { init, get, set } = Boxed<object, unknown>(undefined as never, contextOf('accessor', name));
  return {
    get(this: object): unknown {
      return key in this ? get?.call(this) : undefined;
    },
    set(this: object, value: unknown): void {
      if (key in this) set?.call(this, value);
      else if (Object.isExtensible(this)) init?.call(this, value);
      else throw new UsageError(`${Class.name}.${name} has no box. Assign this.${name} in the constructor.`);
    },
  };
}

function wrappedMember(Class: Class, name: string, decorator: MemberDecorator): PropertyDescriptor {
  const { value, get, set } = Object.getOwnPropertyDescriptor(Class.prototype, name) ?? {};
  // A standard decorator that returns nothing keeps the member.
  const wrap = <F>(member: F, kind: string): F => (decorator(member as never, contextOf(kind, name)) as F) ?? member;
  if (get !== undefined) return { get: wrap(get, 'getter'), set };
  if (typeof value === 'function') return { value: wrap(value, 'method'), writable: true };
  throw new UsageError(
    `${Class.name} has no method or getter '${name}' of its own. Check the name given to decorate().`,
  );
}

function contextOf(kind: string, name: string): never {
  return { kind, name, static: false, private: false } as never;
}
