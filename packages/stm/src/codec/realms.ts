// Plain data from elsewhere: another `vm` context, as under Jest, has prototypes of its own, and some parsers of query
// strings give their objects an empty one.
import { BINARY_TYPES } from './binary.js';

const TYPED_ARRAY: object = Object.getPrototypeOf(Int8Array.prototype);

/** Fake timers put a subclass in the place of `Date`. */
export const DATE: object = Date.prototype;

type Test = (value: object) => boolean;

/** Tells an instance of a built-in class from that of a user's class of the same name. */
function brandOf(prototype: object, member: string): Test {
  const { get, value: method } = Object.getOwnPropertyDescriptor(prototype, member) as PropertyDescriptor;
  return (value) => {
    try {
      (get ?? method).call(value);
      return true;
    } catch {
      return false;
    }
  };
}

/** By name: the prototype here, the test of an instance, and how many prototypes lie above. */
const BUILT_INS = new Map<unknown, readonly [prototype: object, test: Test, depth: number]>([
  ['Object', [Object.prototype, (value) => 'hasOwnProperty' in value, 0]],
  ['Array', [Array.prototype, Array.isArray, 1]],
  ['Date', [DATE, brandOf(Date.prototype, 'getTime'), 1]],
  ['Map', [Map.prototype, brandOf(Map.prototype, 'size'), 1]],
  ['Set', [Set.prototype, brandOf(Set.prototype, 'size'), 1]],
  ['ArrayBuffer', [ArrayBuffer.prototype, brandOf(ArrayBuffer.prototype, 'byteLength'), 1]],
]);
for (const { prototype } of BINARY_TYPES) {
  const depth = Object.getPrototypeOf(prototype) === TYPED_ARRAY ? 2 : 1;
  const { name } = prototype.constructor;
  if (name !== 'Buffer' && name !== 'ArrayBuffer') BUILT_INS.set(name, [prototype, ArrayBuffer.isView, depth]);
}

const counterparts = new WeakMap<object, object>();

/** The prototype that `value` would have if it were made here in the usual way. It runs no getter. */
export function prototypeHere(value: object): object | null {
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === null) return null;
  if (prototype === Date.prototype) counterparts.set(prototype, DATE);
  let here = counterparts.get(prototype);
  if (here !== undefined) return here;
  // Not remembered, since the prototype may yet be filled.
  if (!('constructor' in prototype)) return isEmpty(prototype) ? null : prototype;
  const [counterpart, test, depth] = BUILT_INS.get(nameOf(prototype)) ?? [];
  const isBuiltIn = depth === depthOf(prototype) && (test as Test)(value);
  here = isBuiltIn ? (counterpart as object) : prototype;
  // An object that only inherits from a built-in prototype says nothing of the real instances.
  if (isBuiltIn || counterpart === undefined) counterparts.set(prototype, here);
  return here;
}

function nameOf(prototype: object): unknown {
  const Class = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof Class === 'function' ? Object.getOwnPropertyDescriptor(Class, 'name')?.value : undefined;
}

function depthOf(prototype: object): number {
  const above = Object.getPrototypeOf(prototype);
  return above === null ? 0 : 1 + depthOf(above);
}

function isEmpty(prototype: object | null): boolean {
  return prototype === null || (Reflect.ownKeys(prototype).length === 0 && isEmpty(Object.getPrototypeOf(prototype)));
}
