// Plain objects, and their shapes. V8 runs `for...in` over one several times faster than a loop over its keys, and within
// that it takes `hasOwnProperty.call` for granted, which it does not do for `Object.hasOwn`.

export type Fields = Record<string, unknown>;

export const { hasOwnProperty: hasOwn } = Object.prototype;

export function isPlain(value: unknown, prototype: object | null): value is Fields {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === prototype;
}

/** Sets a property. `__proto__` is a key like any other. */
export function setOwn(object: Fields, key: string, value: unknown): void {
  if (key === '__proto__')
    Object.defineProperty(object, key, { value, enumerable: true, configurable: true, writable: true });
  else object[key] = value;
}

/** An object that serves as a dictionary has no shape worth keeping. */
const MOST_KEYS = 32;
const LONGEST_KEY = 64;
const MOST_SHAPES = 4096;
/** A shape gets code of its own when it has made so many objects. */
const USES_BEFORE_COMPILING = 64;

type Make = (parts: readonly unknown[], start: number) => Fields;

/** A list of keys. Those that this thread has met form a tree, so that finding one allocates nothing. */
export class Shape {
  static empty: Shape = new Shape(null, '', 0);
  private static count = 0;

  /** Its keys as the encoder writes them, once it has. */
  words: Int32Array | null = null;
  private list: string[] | null = null;
  private lastChild: Shape | null = null;
  private children: Map<string, Shape> | null = null;
  private uses = 0;
  private compiled: Make | null = null;

  private constructor(
    private readonly parent: Shape | null,
    private readonly key: string,
    readonly size: number,
  ) {}

  static of(record: Fields): Shape {
    let shape = Shape.empty;
    for (const key in record) if (hasOwn.call(record, key)) shape = shape.with(key);
    return shape;
  }

  get keys(): readonly string[] {
    if (this.list === null) {
      this.list = [];
      for (let shape: Shape = this; shape.parent !== null; shape = shape.parent) this.list.push(shape.key);
      this.list.reverse();
    }
    return this.list;
  }

  /** The shape that has one more key. */
  with(key: string): Shape {
    const { lastChild } = this;
    return lastChild !== null && lastChild.key === key ? lastChild : this.findChild(key);
  }

  /** The tree forgets, so two may have the same keys. */
  equals(other: Shape): boolean {
    return this === other || (this.size === other.size && this.key === other.key && this.hasKeysOf(other));
  }

  /** A frozen record whose values are the `parts` from `start` on. */
  make(prototype: object | null, parts: readonly unknown[], start: number): Fields {
    if (this.compiled !== null && prototype !== null) return Object.freeze(this.compiled(parts, start));
    if (++this.uses === USES_BEFORE_COMPILING) this.compiled = compile(this.keys);
    const record: Fields = prototype === null ? Object.create(null) : {};
    const { keys } = this;
    for (let index = 0; index < keys.length; index++) setOwn(record, keys[index], parts[start + index]);
    return Object.freeze(record);
  }

  private hasKeysOf({ keys }: Shape): boolean {
    return this.keys.every((key, index) => key === keys[index]);
  }

  private findChild(key: string): Shape {
    let child = this.children?.get(key);
    if (child === undefined) {
      child = new Shape(this, key, this.size + 1);
      if (this.size >= MOST_KEYS || key.length > LONGEST_KEY) return child;
      this.children ??= new Map();
      this.children.set(key, child);
      if (++Shape.count % MOST_SHAPES === 0) Shape.empty = new Shape(null, '', 0);
    }
    this.lastChild = child;
    return child;
  }
}

/** A literal takes no more memory than its keys need, and no search for each. Null where code cannot be made. */
function compile(keys: readonly string[]): Make | null {
  const nameOf = (key: string): string => (key === '__proto__' ? `['${key}']` : JSON.stringify(key));
  const properties = keys.map((key, index) => `${nameOf(key)}: parts[start + ${index}]`);
  try {
    return new Function('parts', 'start', `return { ${properties.join()} };`) as Make;
  } catch {
    return null;
  }
}
