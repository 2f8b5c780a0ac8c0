import { guardLocalValues } from './core/values.js';
import { isBuiltIn, isObject, isPlain } from './data/contents.js';
import { UsageError } from './errors.js';
import { isSetInEnvironment } from './platform.js';

const frozen = new WeakSet<object>();

/** `Object.freeze` does not stop these. */
const MUTATORS = new Map<new () => object, readonly string[]>([
  [Map, ['set', 'delete', 'clear', 'getOrInsert', 'getOrInsertComputed']],
  [Set, ['add', 'delete', 'clear']],
  [Date, Object.getOwnPropertyNames(Date.prototype).filter((name) => name.startsWith('set'))],
]);

/**
 * For development. From now on, the data that this thread puts in local boxes, fields and collections is frozen, so a
 * change in place throws. `ATOM_STM_FREEZE=1` in the environment does the same for every thread.
 */
export function freezeValues(): void {
  guardLocalValues(freezeDeeply);
}

if (isSetInEnvironment('ATOM_STM_FREEZE')) freezeValues();

/** Instances of other classes are left alone: a box may well hold a socket. */
function freezeDeeply(root: unknown): void {
  const pending = [root];
  while (pending.length > 0) {
    const value = pending.pop();
    if (!isObject(value) || frozen.has(value) || !(isPlain(value) || disarm(value))) continue;
    frozen.add(Object.freeze(value));
    for (const property of Object.values(Object.getOwnPropertyDescriptors(value))) pending.push(property.value);
    if (isBuiltIn(value, Map) || isBuiltIn(value, Set))
      value.forEach((part: unknown, key: unknown) => void pending.push(part, key));
  }
}

/** Makes the methods that would change a `Map`, a `Set` or a `Date` throw. False for anything else. */
function disarm(value: object): boolean {
  for (const [Class, names] of MUTATORS) {
    if (!isBuiltIn(value, Class) || Object.getPrototypeOf(value).constructor.name !== Class.name) continue;
    for (const name of names) if (name in value) Reflect.defineProperty(value, name, { value: refuse });
    return true;
  }
  return false;
}

function refuse(): never {
  throw new UsageError(
    'This value is in a box, and a change in place would be neither undone nor noticed. ' +
      'Set the box to a changed copy, or keep the data in a TxMap or a TxSet.',
  );
}
