import { active, current } from '../core/context.js';
import { isAsyncFunction, isThenable } from '../core/nesting.js';
import type { Transaction } from '../core/transaction.js';
import { describeBox, type VBox } from '../core/vbox.js';
import { hide } from '../data/contents.js';
import { ConstraintError, UsageError } from '../errors.js';
import { sharedBoxOf } from '../objects/construction.js';
import { declareMembers, ON_DECLARED } from '../objects/declarations.js';
import { CHECK_LATER } from '../objects/field-dependents.js';
import { partOf, symbolsOf } from '../objects/fields.js';
import { checkDecorated, isLegacy } from '../objects/methods.js';
import { Recording } from '../traces/call-recording.js';
import { boxesOf, probesOf } from '../traces/nested-reads.js';
import type { Trace } from '../traces/trace.js';

const EXAMPLE = '@Invariant isNotOversold() { return this.stock >= 0; }';

/** Makes a method a rule of its class, under `experimentalDecorators`. */
export function Invariant<Method extends () => boolean>(
  prototype: object,
  name: string,
  descriptor: TypedPropertyDescriptor<Method>,
): void;
/** Makes a method a rule: no transaction that makes the object, or writes a boxed field of it, commits unless that returns true. */
export function Invariant<This extends object>(
  method: (this: This) => boolean,
  context: ClassMethodDecoratorContext<This> & { readonly static: false; readonly private: false },
): void;
export function Invariant(target: object, context: unknown, descriptor?: PropertyDescriptor): void {
  if (isLegacy(context)) {
    const kind = descriptor?.get ? 'getter' : typeof descriptor?.value === 'function' ? 'method' : 'field';
    checkMethod(descriptor?.value, { kind, name: context, static: typeof target === 'function' });
    declare(target, context as string);
    return;
  }
  checkMethod(target, context as Context);
  hide(target, ON_DECLARED, declare);
  // A standard decorator does not see its class. `Shared` and `decorate` show it, and else the first object does.
  (context as Context).addInitializer?.(function (this: object): void {
    declareMembers(Object.getPrototypeOf(this));
    const { name } = context as Context;
    if (!invariantsOf(this).includes(name as string)) throw hidden(this, name as string);
    checkLater.call(this);
  });
}

interface Context {
  readonly kind: string;
  readonly name: string | symbol;
  readonly static?: boolean;
  readonly private?: boolean;
  addInitializer?(initializer: (this: object) => void): void;
}

function checkMethod(method: unknown, context: Context): void {
  checkDecorated('@Invariant', context, ['method'], EXAMPLE);
  if (context.static || context.private || typeof context.name !== 'string' || isAsyncFunction(method)) {
    throw new UsageError(
      `@Invariant cannot decorate ${String(context.name)}: it takes a method with a public name that is neither ` +
        `static nor async. Write: ${EXAMPLE}`,
    );
  }
}

function hidden(object: object, name: string): UsageError {
  return new UsageError(
    `Another decorator has replaced the invariant ${object.constructor.name}.${name}(). Write @Invariant before the others.`,
  );
}

const namesByPrototype = new WeakMap<object, readonly string[]>();

function declare(prototype: object, name: string): void {
  namesByPrototype.set(prototype, [...(namesByPrototype.get(prototype) ?? []), name]);
  hide(prototype, CHECK_LATER, checkLater);
}

/** The names of the object's invariants, a base class's first. */
function invariantsOf(object: object): readonly string[] {
  const prototype = Object.getPrototypeOf(object);
  if (prototype === null) return [];
  const [inherited, own] = [invariantsOf(prototype), namesByPrototype.get(prototype)];
  return own === undefined ? inherited : inherited.length === 0 ? own : [...new Set([...inherited, ...own])];
}

function checkLater(this: object): void {
  current()?.hooks.push({ due: 'check', subject: this, run: () => check(this) });
}

function check(object: object): void {
  const transaction = active as Transaction;
  const owner = sharedBoxOf(object);
  if (owner !== undefined && !transaction.isLive(owner)) return;
  for (const name of invariantsOf(object)) {
    const recording = new Recording(transaction, 'in an invariant, which may only read. Move the write out.');
    const holds: unknown = (object as Record<string, () => unknown>)[name]();
    const trace = recording.keep();
    trace.joinReads(transaction);
    const foreign = findForeignRead(trace, object);
    if (foreign !== undefined || isThenable(holds)) throw misused(object, name, foreign);
    if (!holds) throw broken(object, name, holds);
  }
}

function findForeignRead({ reads, uncommittedReads }: Trace, object: object): VBox | undefined {
  const own = symbolsOf(object).map((key) => partOf(object, key));
  const boxes = boxesOf([reads]);
  for (const { box } of uncommittedReads) boxes.push(box);
  for (const { structure } of probesOf([reads])) boxes.push(structure.root);
  return boxes.find((box) => !own.includes(box));
}

function misused(object: object, name: string, foreign: VBox | undefined): UsageError {
  const fault =
    foreign === undefined
      ? 'returned a promise. Make it synchronous.'
      : `read ${describeBox(foreign)}, which is no field of its object, so a change there would go unchecked. ` +
        'Keep what it needs in a field or a constant, or check the rule in beforeCommit().';
  return new UsageError(`The transaction wrote nothing: the invariant ${object.constructor.name}.${name}() ${fault}`);
}

function broken(object: object, name: string, result: unknown): ConstraintError {
  return new ConstraintError(
    `The transaction wrote nothing: it would break the invariant ${object.constructor.name}.${name}(), which ` +
      `returned ${String(result) || "''"}. Writes that keep the rule only together belong in one atomic().`,
    name,
  );
}
