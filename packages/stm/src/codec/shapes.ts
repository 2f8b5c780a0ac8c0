import { compile, type Fields, hasOwn, Loops, type RecordCode } from './records.js';

/** An object that serves as a dictionary has no shape worth keeping. */
const MOST_KEYS = 128;
const LONGEST_KEY = 64;
const MOST_SHAPES = 16384;
/** A shape that has been used so often is common. */
const COMMON_USES = 64;

/**
 * A list of keys, or a name, which is a list of one. The shapes that this thread has met form a tree, so that finding one
 * allocates nothing.
 */
export class Shape {
  static empty: Shape = new Shape(null, '', 0, true);
  private static count = 0;

  /** The shape's number in the last table that had it, and that table's id. The table would keep its heap alive. */
  number = 0;
  tableId = 0;
  uses = 0;
  private list: string[] | null = null;
  private lastChild: Shape | null = null;
  /** Null while the shape has at most one child. */
  private children: Map<string, Shape> | null = null;
  private compiled: RecordCode | null = null;

  private constructor(
    private readonly parent: Shape | null,
    /** The last of its keys. */
    readonly key: string,
    readonly size: number,
    readonly isKept: boolean,
  ) {}

  static of(record: Fields): Shape {
    let shape = Shape.empty;
    for (const key in record) if (hasOwn.call(record, key)) shape = shape.with(key);
    return shape;
  }

  /** Cuts the old tree at its root, so that a shape which is still in use does not keep all the others alive. */
  private static startAfresh(): void {
    Shape.empty.children = Shape.empty.lastChild = null;
    Shape.empty = new Shape(null, '', 0, true);
  }

  get isCommon(): boolean {
    return this.uses >= COMMON_USES;
  }

  get keys(): readonly string[] {
    if (this.list === null) {
      const keys: string[] = [];
      for (let shape: Shape = this; shape.parent !== null; shape = shape.parent) keys.push(shape.key);
      // The copy has no spare room, which for a name would be most of its memory.
      this.list = keys.reverse().slice();
    }
    return this.list;
  }

  /** The shape that has one more key. */
  with(key: string): Shape {
    const { lastChild } = this;
    return lastChild !== null && lastChild.key === key ? lastChild : this.findChild(key);
  }

  /** The tree starts afresh when it grows too large, so two shapes may have the same keys. */
  equals(other: Shape): boolean {
    return this === other || (this.size === other.size && this.key === other.key && this.hasKeysOf(other));
  }

  /** The code for one record. A common shape has its own. */
  codeFor(prototype: object | null): RecordCode {
    if (this.compiled !== null && prototype !== null) return this.compiled;
    if (this.isCommon) this.compiled ??= compile(this.keys);
    else this.uses++;
    return new Loops(this.keys, prototype);
  }

  private hasKeysOf({ keys }: Shape): boolean {
    return this.keys.every((key, index) => key === keys[index]);
  }

  private findChild(key: string): Shape {
    const { lastChild } = this;
    let child = this.children?.get(key);
    if (child === undefined) {
      child = new Shape(this, key, this.size + 1, this.isKept && this.size < MOST_KEYS && key.length <= LONGEST_KEY);
      if (!child.isKept) return child;
      if (lastChild !== null) this.children ??= new Map([[lastChild.key, lastChild]]);
      this.children?.set(key, child);
      if (++Shape.count % MOST_SHAPES === 0) Shape.startAfresh();
    }
    this.lastChild = child;
    return child;
  }
}
