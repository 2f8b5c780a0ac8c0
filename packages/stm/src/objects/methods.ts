// Decorators of methods, in the standard form and in that of `experimentalDecorators`.
import { UsageError } from '../errors.js';
import { checkOptions, type Rule } from '../options.js';
import { isAsyncSource } from './sources.js';

/** A method, as a decorator sees it. */
export type Method<This, Args extends unknown[], Result> = (this: This, ...args: Args) => Result;

/** A decorator that wraps a method in one of the same type. */
export interface MethodDecorator {
  <T>(prototype: object, name: string | symbol, descriptor: TypedPropertyDescriptor<T>): TypedPropertyDescriptor<T>;
  <This, Args extends unknown[], Result>(
    method: Method<This, Args, Result>,
    context: ClassMethodDecoratorContext<This> | ClassGetterDecoratorContext<This> | ClassSetterDecoratorContext<This>,
  ): Method<This, Args, Result>;
}

type AnyMethod = Method<unknown, unknown[], unknown>;

export interface Definition<Options> {
  readonly name: string;
  readonly rules: Readonly<Record<string, Rule>>;
  readonly kinds: readonly string[];
  readonly example: string;
  wrap(method: AnyMethod, isAsync: boolean, options: Options | undefined): AnyMethod;
}

/** What the package `reflect-metadata` adds to `Reflect`, in a program that has loaded it. */
interface Metadata {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata?(key: unknown, target: object, name?: string | symbol): unknown;
  defineMetadata?(key: unknown, value: unknown, target: object): void;
}

const PARTS = [
  ['value', 'method'],
  ['get', 'getter'],
  ['set', 'setter'],
] as const;

/** A legacy decorator gets the member's name where a standard one gets a context. */
export function isLegacy(context: unknown): context is string | symbol {
  return typeof context === 'string' || typeof context === 'symbol';
}

/** Throws unless a decorator was put on one of these kinds of thing. */
export function checkDecorated(decorator: string, context: unknown, kinds: readonly string[], example: string): void {
  const kind = (context as { kind?: string } | undefined)?.kind ?? (isLegacy(context) ? 'member' : 'class');
  if (!kinds.includes(kind)) throw new UsageError(`${decorator} cannot decorate a ${kind}. Write: ${example}`);
}

/** Makes a decorator that can be used as it is, or called with options first. */
export function methodDecorator<Options>(
  definition: Definition<Options>,
): MethodDecorator & ((options?: Options) => MethodDecorator) {
  const withOptions = (options?: Options) => (target: object, context: unknown, descriptor?: PropertyDescriptor) => {
    if (isLegacy(context)) return wrapLegacy(definition, options, target, context, descriptor);
    checkDecorated(definition.name, context, definition.kinds, definition.example);
    return definition.wrap(target as AnyMethod, isAsyncSource(target as AnyMethod), options);
  };
  return ((target?: object, context?: unknown, descriptor?: PropertyDescriptor): unknown => {
    if (context !== undefined) return withOptions()(target as object, context, descriptor);
    checkOptions(definition.name, target, definition.rules);
    return withOptions(target as Options | undefined);
  }) as never;
}

function wrapLegacy<Options>(
  { name: decorator, kinds, example, wrap }: Definition<Options>,
  options: Options | undefined,
  prototype: object,
  name: string | symbol,
  descriptor: PropertyDescriptor | undefined,
): PropertyDescriptor {
  const parts = PARTS.filter(([part]) => typeof descriptor?.[part] === 'function');
  checkDecorated(decorator, { kind: parts[0]?.[1] ?? 'field' }, kinds, example);
  const metadata = Reflect as Metadata;
  const isTypedAsync = metadata.getOwnMetadata?.('design:returntype', prototype, name) === Promise;
  const wrapped: PropertyDescriptor = { ...descriptor };
  for (const [part] of parts.filter(([, kind]) => kinds.includes(kind))) {
    const method: AnyMethod = wrapped[part];
    const wrapper = wrap(method, isTypedAsync || isAsyncSource(method), options);
    // NestJS keeps a route on the function itself.
    for (const key of metadata.getOwnMetadataKeys?.(method) ?? []) {
      metadata.defineMetadata?.(key, metadata.getOwnMetadata?.(key, method), wrapper);
    }
    wrapped[part] = wrapper as never;
  }
  return wrapped;
}
