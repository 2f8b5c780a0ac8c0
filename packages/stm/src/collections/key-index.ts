/** The array may grow to take a key that is at most so many times the number of keys. */
const SPARSEST = 4;
/** V8 makes a much longer array a hash table. */
const LONGEST = 2 ** 24;
const SHORTEST = 16;
/** Empty, and to V8 of the same kind as the others. */
const NO_ARRAY: undefined[] = /* @__PURE__ */ arrayOf(1).slice(1);

/**
 * A native `Map`, with an array in front of it for small whole numbers such as ids. A look there is one miss of the
 * processor's caches in place of three.
 */
export class KeyIndex<V extends object> {
  /** Has the keys that are below its length. */
  private array: (V | undefined)[] = NO_ARRAY;
  private inArray = 0;
  private readonly others = new Map<unknown, V>();

  get size(): number {
    return this.inArray + this.others.size;
  }

  get(key: unknown): V | undefined {
    return isBelow(key, this.array.length) ? this.array[key | 0] : this.others.get(key);
  }

  set(key: unknown, value: V): void {
    if (!isBelow(key, this.array.length) && isBelow(key, Math.min(SPARSEST * this.size, LONGEST)))
      this.resize(Math.max(SHORTEST, 2 ** (32 - Math.clz32(key))));
    if (isBelow(key, this.array.length)) this.place(key | 0, value);
    else this.others.set(key, value);
  }

  delete(key: unknown): void {
    if (isBelow(key, this.array.length)) this.place(key | 0, undefined);
    else this.others.delete(key);
    // Far below the size at which it grew, so that a key which comes and goes does not resize it each time.
    if (this.array.length > SHORTEST + 8 * SPARSEST * this.size) this.resize(0);
  }

  deleteAll(isDeleted: (value: V) => boolean): void {
    const keys: unknown[] = [];
    const note = (value: V | undefined, key: unknown): void => {
      if (value !== undefined && isDeleted(value)) keys.push(key);
    };
    this.array.forEach(note);
    this.others.forEach(note);
    for (const key of keys) this.delete(key);
  }

  private place(key: number, value: V | undefined): void {
    if (this.array[key] !== undefined) this.inArray--;
    if (value !== undefined) this.inArray++;
    this.array[key] = value;
  }

  private resize(length: number): void {
    const { array: before, others } = this;
    this.array = length === 0 ? NO_ARRAY : arrayOf(length);
    this.inArray = 0;
    for (let key = 0; key < before.length; key++) {
      const value = before[key];
      if (key < length) this.place(key, value);
      else if (value !== undefined) others.set(key, value);
    }
    for (let key = before.length; key < length && others.size > 0; key++) {
      const value = others.get(key);
      if (value !== undefined && others.delete(key)) this.place(key, value);
    }
  }
}

function isBelow(key: unknown, end: number): key is number {
  return typeof key === 'number' && key >>> 0 === key && key < end;
}

function arrayOf(length: number): undefined[] {
  return new Array(length).fill(undefined);
}
