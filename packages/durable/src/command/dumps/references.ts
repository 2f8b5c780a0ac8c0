// Sees to it that each id in a dump is defined once, or declared freed, and is of one kind throughout.
import type { BoxKind } from '@atom-stm/stm/replication';
import { NO_ID, ROOTS_ID } from '../../format/codes.js';
import { KIND_NAMES, Thing } from '../contents/thing.js';
import { malformed } from '../errors.js';

/** Beside these, the lowest bits hold the kind. */
const enum Flag {
  Kind = 7,
  HasKind = 8,
  Defined = 16,
  Freed = 32,
  Needed = 64,
}

export class References {
  private readonly flags = new Map<number, number>();
  /** The line that first mentioned each id that is still to come. */
  private readonly awaited = new Map<number, number>();

  constructor(private readonly nextId: number) {}

  /** The earliest mention of an id that has not come. */
  get unresolved(): readonly [id: number, line: number] | undefined {
    return this.awaited.entries().next().value;
  }

  get hasRoots(): boolean {
    return ((this.flags.get(ROOTS_ID) ?? 0) & Flag.Defined) !== 0;
  }

  refer(given: unknown, kind: BoxKind, line: number): Thing {
    if (given === NO_ID) return new Thing(NO_ID, kind);
    const id = this.idOf(given);
    if (!this.flags.has(id)) this.awaited.set(id, line);
    return this.thingOf(id, kind);
  }

  define(given: unknown, kind: BoxKind): Thing {
    return this.thingOf(this.settle(given, Flag.Defined), kind);
  }

  declareFreed(given: unknown): void {
    this.settle(given, Flag.Freed);
  }

  /** For a thing that must not be freed. */
  need({ id }: Thing): void {
    this.add(id, id === NO_ID ? Flag.Needed | Flag.Freed : Flag.Needed);
  }

  private settle(given: unknown, flag: Flag): number {
    const id = this.idOf(given);
    if ((this.flags.get(id) ?? 0) & (Flag.Defined | Flag.Freed)) malformed(`the id ${id} is defined twice`);
    this.add(id, flag);
    this.awaited.delete(id);
    return id;
  }

  private thingOf(id: number, kind: BoxKind): Thing {
    const flags = this.flags.get(id) ?? 0;
    const known: BoxKind = flags & Flag.Kind;
    if (flags & Flag.HasKind && known !== kind)
      malformed(`the id ${id} is used both as ${KIND_NAMES[known]} and as ${KIND_NAMES[kind]}`);
    this.add(id, Flag.HasKind | kind);
    return new Thing(id, kind);
  }

  private add(id: number, flag: number): void {
    const flags = (this.flags.get(id) ?? 0) | flag;
    if (flags & Flag.Needed && flags & Flag.Freed)
      malformed(`the id ${id} is freed, but is a root, a boxed field or a part of a collection`);
    this.flags.set(id, flags);
  }

  private idOf(given: unknown): number {
    if (typeof given === 'number' && Number.isInteger(given) && given > NO_ID && given < this.nextId) return given;
    return malformed(`an id is not a whole number above 0 and below the nextId of the first line, ${this.nextId}`);
  }
}
