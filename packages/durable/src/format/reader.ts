// Reading records, operation by operation.
import { StoreError } from '@atom-stm/stm';
import {
  BoxKind,
  copyOnRead,
  type Edit,
  type Fields,
  setOwn,
  type VBox,
  valueTypeNamed,
} from '@atom-stm/stm/replication';
import { ByteReader } from './bytes.js';
import { Name, Op, Tag } from './codes.js';
import type { StoredRecord } from './rows.js';

/** What a reader tells the operations to. Values come in their stored form. */
export interface Operations {
  /** The box for an id, which a later operation may yet define. */
  boxOf(id: number, kind: BoxKind): VBox;
  define(id: number, kind: BoxKind, name: string | undefined, stored: unknown): void;
  defineTree(id: number, name: string | undefined, countId: number | undefined, seed: number | undefined): void;
  entry(key: unknown, stored: unknown): void;
  endTree(): void;
  write(box: VBox, stored: unknown): void;
  edit(id: number, edit: Edit, key?: unknown, stored?: unknown): void;
  free(id: number): void;
  drop(ids: readonly number[]): void;
}

/** A step ends after this many operations, or with the one that brings it to `STEP_BYTES`. */
const STEP_OPERATIONS = 256;
const STEP_BYTES = 1 << 14;

export class RecordReader {
  private nextRecord = 0;
  private input = new ByteReader(new Uint8Array(0));
  private ids: readonly number[] = [];
  private names: string[] = [];
  private operations!: Operations;
  private sawMutable = false;

  constructor(private readonly records: readonly StoredRecord[]) {}

  get isDone(): boolean {
    return this.input.isDone && this.nextRecord === this.records.length;
  }

  /** Reads a few operations, so that the caller can check its memory between steps. Returns how many bytes they had. */
  step(operations: Operations): number {
    this.operations = operations;
    let bytes = 0;
    for (let count = 0; count < STEP_OPERATIONS && bytes < STEP_BYTES && !this.isDone; count++) {
      const { input } = this;
      const start = input.at;
      if (input.isDone) this.open(this.records[this.nextRecord++]);
      else this.operation(input.byte());
      bytes += input.at - start;
    }
    return bytes;
  }

  private open({ ids, bytes }: StoredRecord): void {
    this.ids = ids;
    this.input = new ByteReader(bytes);
    if (this.names.length > 0) this.names = [];
  }

  private operation(op: Op): unknown {
    const { operations } = this;
    switch (op) {
      case Op.Box:
        return operations.define(this.id(), BoxKind.Value, this.name(), this.stored());
      case Op.Node:
        return operations.define(this.id(), BoxKind.Node, this.name(), this.parts());
      case Op.Object:
        return operations.define(this.id(), BoxKind.Object, undefined, [this.name(), ...this.pairs(), ...this.pairs()]);
      case Op.HashedTable:
        return operations.defineTree(this.id(), this.name(), this.countId(), this.input.integer());
      case Op.SortedTable:
        return operations.defineTree(this.id(), this.name(), this.countId(), undefined);
      case Op.Entry:
        return operations.entry(this.stored(), this.stored());
      case Op.EndOfTable:
        return operations.endTree();
      case Op.Write: {
        const box = operations.boxOf(this.id(), BoxKind.Value);
        return operations.write(box, box.kind === BoxKind.Node ? this.parts() : this.stored());
      }
      case Op.Put:
        return operations.edit(this.id(), 'set', this.stored(), this.stored());
      case Op.Remove:
        return operations.edit(this.id(), 'remove', this.stored());
      case Op.Clear:
        return operations.edit(this.id(), 'clear');
      case Op.Free:
        return operations.free(this.id());
      case Op.Drop:
        return operations.drop(this.ids);
      default:
        throw new RangeError(`it has an unknown operation, ${op}`);
    }
  }

  private id(): number {
    const id: number | undefined = this.ids[this.input.natural()];
    if (id === undefined) throw new RangeError('it mentions a thing that it does not list');
    return id;
  }

  private countId(): number | undefined {
    return this.input.byte() === Tag.Undefined ? undefined : this.id();
  }

  private name(): string | undefined {
    const code = this.input.natural();
    if (code === Name.None) return undefined;
    return this.names[code === Name.New ? this.names.push(this.input.text()) - 1 : code - Name.Known];
  }

  private pairs(): unknown[] {
    const count = this.input.natural();
    const pairs: unknown[] = [count];
    for (let index = 0; index < count; index++) pairs.push(this.name(), this.stored());
    return pairs;
  }

  /** A node holds a number, or an array of stored values. */
  private parts(): unknown {
    const tag = this.input.byte();
    if (tag !== Tag.Array) return this.value(tag);
    const parts: unknown[] = [];
    for (let left = this.input.natural(); left > 0; left--) parts.push(this.stored());
    return parts;
  }

  private stored(): unknown {
    this.sawMutable = false;
    const value = this.value();
    return this.sawMutable ? copyOnRead(value) : value;
  }

  private value(tag: Tag = this.input.byte()): unknown {
    const { input, operations } = this;
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
      case Tag.True:
        return tag === Tag.True;
      case Tag.Integer:
        return input.integer();
      case Tag.Double:
        return input.double();
      case Tag.BigInt:
        return parseBigInt(input.text());
      case Tag.String:
        return input.text();
      case Tag.Array:
        return this.array();
      case Tag.Record:
      case Tag.BareRecord:
        return this.record(tag === Tag.Record ? {} : Object.create(null));
      case Tag.Date:
        this.sawMutable = true;
        return new Date(input.double());
      case Tag.Binary:
        return this.binary(this.name());
      case Tag.Container:
        return this.container(this.name());
      case Tag.Box:
        return operations.boxOf(this.id(), BoxKind.Value);
      case Tag.Node:
        return operations.boxOf(this.id(), BoxKind.Node);
      case Tag.Table:
        return operations.boxOf(this.id(), BoxKind.SelfValidated);
      case Tag.Object:
        return operations.boxOf(this.id(), BoxKind.Object);
      default:
        throw new RangeError(`it has an unknown kind of value, ${tag}`);
    }
  }

  private array(): unknown[] {
    const array: unknown[] = [];
    for (let left = this.input.natural(); left > 0; left--) {
      const tag = this.input.byte();
      if (tag === Tag.Hole) array.length++;
      else array.push(this.value(tag));
    }
    return array;
  }

  private record(record: Fields): Fields {
    for (let left = this.input.natural(); left > 0; left--) setOwn(record, this.name() as string, this.value());
    return record;
  }

  private binary(name: string | undefined): unknown {
    const type = valueTypeNamed(name);
    if (type?.isBinary !== true) refuseType(name);
    this.sawMutable = true;
    return type.over(new Uint8Array(this.input.run()).buffer);
  }

  private container(name: string | undefined): unknown {
    const container = valueTypeNamed(name);
    if (container?.isBinary !== false) refuseType(name);
    this.sawMutable ||= container.mutable;
    return container.of(this.value() as never[]);
  }
}

export function outOfPlace(): never {
  throw new RangeError('it has an entry that belongs to no table');
}

function parseBigInt(digits: string): bigint {
  return digits.startsWith('-') ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
}

function refuseType(name: string | undefined): never {
  throw new StoreError(`The heap holds a ${name}, which this version of Node lacks. Upgrade Node.`, 'newer');
}
