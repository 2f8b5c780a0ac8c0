// Checks that each id in a dump is defined once, or declared freed, and is of one kind throughout.
import type { BoxKind } from '@atom-stm/stm/replication';
import { NO_ID, ROOTS_ID } from '../../format/codes.js';
import { KIND_NAMES, Thing } from '../contents/thing.js';
import { malformed } from '../errors.js';

/** What is known of an id. The lowest bits hold its kind, and those from `Line` up the line that first mentioned it. */
const enum Flag {
  Kind = 7,
  HasKind = 8,
  Defined = 16,
  Freed = 32,
  Needed = 64,
  Line = 128,
}

/** Flags are kept in blocks of this many ids, since the ids of a heap mostly lie close together. */
const BLOCK = 64;

export class References {
  private readonly blocks = new Map<number, Float64Array>();

  constructor(private readonly nextId: number) {}

  /** The earliest mention of an id that is neither defined nor declared freed. */
  get unresolved(): readonly [id: number, line: number] | undefined {
    let earliest: [id: number, line: number] | undefined;
    for (const [number, block] of this.blocks) {
      for (const [at, flags] of block.entries()) {
        const line = Math.floor(flags / Flag.Line);
        const isAwaited = line > 0 && (flags & (Flag.Defined | Flag.Freed)) === 0;
        if (isAwaited && line < (earliest?.[1] ?? Infinity)) earliest = [number * BLOCK + at, line];
      }
    }
    return earliest;
  }

  get hasRoots(): boolean {
    return (this.flagsOf(ROOTS_ID) & Flag.Defined) !== 0;
  }

  refer(given: unknown, kind: BoxKind, line: number): Thing {
    if (given === NO_ID) return new Thing(NO_ID, kind);
    const id = this.idOf(given);
    if (this.flagsOf(id) === 0) this.blockOf(id)[id % BLOCK] = line * Flag.Line;
    return this.thingOf(id, kind);
  }

  define(given: unknown, kind: BoxKind): Thing {
    return this.thingOf(this.settle(given, Flag.Defined), kind);
  }

  declareFreed(given: unknown): void {
    this.settle(given, Flag.Freed);
  }

  /** Notes that a thing must not be freed. */
  need({ id }: Thing): void {
    this.add(id, id === NO_ID ? Flag.Needed | Flag.Freed : Flag.Needed);
  }

  private settle(given: unknown, flag: Flag): number {
    const id = this.idOf(given);
    if (this.flagsOf(id) & (Flag.Defined | Flag.Freed)) malformed(`the id ${id} is defined twice`);
    this.add(id, flag);
    return id;
  }

  private thingOf(id: number, kind: BoxKind): Thing {
    const flags = this.flagsOf(id);
    const known: BoxKind = flags & Flag.Kind;
    if (flags & Flag.HasKind && known !== kind)
      malformed(`the id ${id} is used both as ${KIND_NAMES[known]} and as ${KIND_NAMES[kind]}`);
    this.add(id, Flag.HasKind | kind);
    return new Thing(id, kind);
  }

  private add(id: number, flag: number): void {
    const before = this.flagsOf(id);
    const flags = before + (flag & ~before);
    if (flags & Flag.Needed && flags & Flag.Freed)
      malformed(`the id ${id} is freed, but is a root, a boxed field or a part of a collection`);
    this.blockOf(id)[id % BLOCK] = flags;
  }

  private flagsOf(id: number): number {
    return this.blockOf(id)[id % BLOCK];
  }

  private blockOf(id: number): Float64Array {
    const number = Math.floor(id / BLOCK);
    if (!this.blocks.has(number)) this.blocks.set(number, new Float64Array(BLOCK));
    return this.blocks.get(number) as Float64Array;
  }

  private idOf(given: unknown): number {
    if (typeof given === 'number' && Number.isInteger(given) && given > NO_ID && given < this.nextId) return given;
    return malformed(`an id is not a whole number above 0 and below the nextId of the first line, ${this.nextId}`);
  }
}
