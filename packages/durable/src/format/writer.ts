// Writing a record: operations on things, which it mentions by their places in a list.
import {
  BoxKind,
  bytesOf,
  CopyOnRead,
  type Fields,
  isSorted,
  NO_CELL,
  sharedBoxOf,
  type Tree,
  type VBox,
  valueTypeOf,
} from '@atom-stm/stm/replication';
import { NumberList } from '../number-list.js';
import { ByteWriter } from './bytes.js';
import { Name, Op, Tag } from './codes.js';

const REFERENCES: Readonly<Record<BoxKind, Tag>> = {
  [BoxKind.Value]: Tag.Box,
  [BoxKind.Node]: Tag.Node,
  [BoxKind.SelfValidated]: Tag.Table,
  [BoxKind.Object]: Tag.Object,
};

export class RecordWriter {
  readonly out: ByteWriter = new ByteWriter();
  readonly mentioned: VBox[] = [];
  /** Counts the references to things that have no cell. */
  unbornMentions = 0;
  private readonly serials = new NumberList();
  private names: Map<string, number> | null = null;

  /** Defines a box, a node or an object. */
  define(box: VBox, stored: unknown): void {
    if (box.kind === BoxKind.Object) {
      this.object(box, stored as readonly unknown[]);
      return;
    }
    this.begin(box.kind === BoxKind.Node ? Op.Node : Op.Box, box);
    this.name(box.name);
    this.value(stored);
  }

  /** The tree's entries are to follow, and then `endTree`. */
  defineTree(tree: Tree): void {
    this.begin(isSorted(tree) ? Op.SortedTable : Op.HashedTable, tree.root);
    this.name(tree.root.name);
    this.value(tree.count);
    if (!isSorted(tree)) this.out.integer(tree.seed as number);
  }

  entry(key: unknown, stored: unknown): void {
    this.out.byte(Op.Entry);
    this.value(key);
    this.value(stored);
  }

  endTree(): void {
    this.out.byte(Op.EndOfTable);
  }

  write(box: VBox, stored: unknown): void {
    this.begin(Op.Write, box);
    this.value(stored);
  }

  put({ root }: Tree, key: unknown, stored: unknown): void {
    this.begin(Op.Put, root);
    this.value(key);
    this.value(stored);
  }

  remove({ root }: Tree, key: unknown): void {
    this.begin(Op.Remove, root);
    this.value(key);
  }

  clear({ root }: Tree): void {
    this.begin(Op.Clear, root);
  }

  free(box: VBox): void {
    this.begin(Op.Free, box);
  }

  value(value: unknown): void {
    const { out } = this;
    if (typeof value === 'number') this.number(value);
    else if (typeof value === 'string') this.text(Tag.String, value);
    else if (typeof value === 'boolean') out.byte(value ? Tag.True : Tag.False);
    else if (typeof value === 'bigint') this.text(Tag.BigInt, value.toString(16));
    else if (value == null) out.byte(value === null ? Tag.Null : Tag.Undefined);
    else if (Array.isArray(value)) this.array(value);
    else this.other(value);
  }

  private begin(op: Op, box: VBox): void {
    this.out.byte(op);
    this.mention(box);
  }

  /** The description of an object is its class, and then two lists of names and values, each after its length. */
  private object(box: VBox, description: readonly unknown[]): void {
    this.begin(Op.Object, box);
    this.name(description[0] as string);
    for (let at = 1; at < description.length; ) {
      const count = description[at++] as number;
      this.out.natural(count);
      for (const end = at + 2 * count; at < end; at += 2) this.field(description[at] as string, description[at + 1]);
    }
  }

  private number(value: number): void {
    if (Object.is(value | 0, value)) {
      this.out.byte(Tag.Integer);
      this.out.integer(value);
    } else {
      this.out.byte(Tag.Double);
      this.out.double(value);
    }
  }

  private text(tag: Tag, text: string): void {
    this.out.byte(tag);
    this.out.text(text);
  }

  private array(array: readonly unknown[]): void {
    this.out.byte(Tag.Array);
    this.out.natural(array.length);
    for (let index = 0; index < array.length; index++) {
      if (index in array) this.value(array[index]);
      else this.out.byte(Tag.Hole);
    }
  }

  private other(value: object): void {
    const { out } = this;
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) {
      this.record(prototype === null ? Tag.BareRecord : Tag.Record, value as Fields);
      return;
    }
    const box = sharedBoxOf(value);
    if (box !== undefined) {
      out.byte(REFERENCES[box.kind]);
      this.mention(box);
    } else if (value instanceof CopyOnRead) {
      this.value(value.value);
    } else if (value instanceof Date) {
      out.byte(Tag.Date);
      out.double(value.getTime());
    } else if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
      out.byte(Tag.Binary);
      this.name(typeNameOf(value));
      out.run(bytesOf(value));
    } else {
      out.byte(Tag.Container);
      this.name(typeNameOf(value));
      this.array([...(value as Iterable<unknown>)]);
    }
  }

  private record(tag: Tag, record: Fields): void {
    const keys = Object.keys(record);
    this.out.byte(tag);
    this.out.natural(keys.length);
    for (const key of keys) this.field(key, record[key]);
  }

  private field(name: string, value: unknown): void {
    this.name(name);
    this.value(value);
  }

  private name(name: string | undefined): void {
    if (name === undefined) {
      this.out.natural(Name.None);
      return;
    }
    this.names ??= new Map();
    const known = this.names.get(name);
    this.out.natural(known ?? Name.New);
    if (known !== undefined) return;
    this.names.set(name, Name.Known + this.names.size);
    this.out.text(name);
  }

  private mention(box: VBox): void {
    let place = this.serials.find(box.serial);
    if (place < 0) {
      place = this.serials.add(box.serial);
      this.mentioned.push(box);
    }
    if (box.cell === NO_CELL) this.unbornMentions++;
    this.out.natural(place);
  }
}

/** Any other type was refused when the value was written to its box. */
function typeNameOf(value: object): string {
  return (valueTypeOf(value) as { readonly name: string }).name;
}

/** Bytes that are equal for equal values, given a number for each thing that they refer to. */
export function comparableBytesOf(value: unknown, numberOf: (box: VBox) => number): Uint8Array {
  const writer = new RecordWriter();
  writer.value(value);
  for (const box of writer.mentioned) writer.out.double(numberOf(box));
  return writer.out.bytes;
}
