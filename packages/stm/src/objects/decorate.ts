import { UsageError } from '../errors.js';
import { checkFunction, show } from '../options.js';
import { assignedField, optionsOf } from './boxed.js';
import type { Class } from './classes.js';
import { declareMethod } from './declarations.js';

/** Any standard decorator of a class member. */
export type MemberDecorator = (target: never, context: never) => unknown;

/** A decorator for some members of `T`. Types cannot name private ones, so a class that has any may be given any name. */
export type Members<T> = { readonly [Name in keyof T]?: MemberDecorator & { readonly boxedDefault?: T[Name] } } & ({
  [Name in keyof T]: T[Name];
} extends T
  ? unknown
  : { readonly [name: string]: MemberDecorator });

/** Applies decorators without their syntax. A `Boxed` field gets its box when it is first assigned. */
export function decorate<C extends Class, T extends object = object>(
  Class: C & Class<T>,
  members: NoInfer<Members<T>>,
  shared?: (Class: NoInfer<C>) => void,
): C {
  checkFunction('decorate()', Class);
  if (typeof members !== 'object' || members === null) {
    throw new UsageError(`decorate() takes an object of decorators, such as { balance: Boxed }, not ${show(members)}.`);
  }
  if (shared !== undefined) checkFunction("decorate(), for Shared('Name'),", shared);
  for (const [name, decorator] of Object.entries(members) as [string, MemberDecorator][]) {
    checkFunction(`decorate(), for '${name}',`, decorator);
    const options = optionsOf(decorator);
    const descriptor =
      options === undefined
        ? wrappedMember(Class, name, decorator)
        : assignedField(Class, name, options, remedyFor(name));
    Object.defineProperty(Class.prototype, name, { ...descriptor, configurable: true });
    declareMethod(Class.prototype, name, descriptor.value);
  }
  shared?.(Class);
  return Class;
}

function remedyFor(name: string): string {
  return `Remove the declaration, or in TypeScript write \`declare ${name}: Type\`, and assign this.${name} in the constructor.`;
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
