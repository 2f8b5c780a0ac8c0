// All that a heap holds at one moment, from its checkpoint and its log.

import { StmError } from '@atom-stm/stm';
import { BoxKind, CopyOnRead, describeError, type Edit, type VBox } from '@atom-stm/stm/replication';
import type { Log } from '../../databases/log.js';
import { NO_ID, ROOTS_ID } from '../../format/codes.js';
import { type Operations, outOfPlace, RecordReader } from '../../format/reader.js';
import { damaged } from '../../format/rows.js';
import { Malformed, malformed } from '../errors.js';
import { checkMapSize, checkMemory } from '../memory.js';
import { type Frame, isPart, readFrames } from '../stores/frames.js';
import type { HeapRow } from '../stores/heaps.js';
import type { ShowProgress } from '../terminal/progress.js';
import { rootsIn } from './layouts.js';
import { entriesOf, forEachReference, Life, type StoredTree, Thing } from './thing.js';

export function readContents(log: Log, show: ShowProgress): Promise<Contents> {
  const onProgress = (share: number): void => show('Reading', share);
  return readFrames(log, onProgress, async (frames, heap) => {
    const contents = new Contents(heap);
    for await (const frame of frames) contents.take(frame);
    return contents;
  });
}

/** Runs `work`, and reports anything malformed as damage to the thing that `where` names. */
export function asDamageIn<T>(where: () => string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof Malformed ? damaged(`in ${where()}, ${error.message}`) : error;
  }
}

export class Contents implements Operations {
  readonly things = new Map<number, Thing>();
  commits = 0;
  nextId: number = ROOTS_ID + 1;
  /** The size of the checkpoint's parts. */
  partBytes = 0;
  private position: number;
  private filling: StoredTree | null = null;

  constructor(readonly heap: HeapRow) {
    this.position = heap.checkpoint;
    this.define(ROOTS_ID, BoxKind.Value, undefined, []);
  }

  get rootsBox(): Thing {
    return this.things.get(ROOTS_ID) as Thing;
  }

  /** Includes the reserved roots. */
  get roots(): readonly (readonly [name: string, box: Thing])[] {
    return asDamageIn(
      () => this.rootsBox.label,
      () => rootsIn(this.rootsBox),
    );
  }

  take({ bytes, content }: Frame): void {
    const where = isPart(content) ? `part ${content.index} of its checkpoint` : `row ${++this.position} of its log`;
    try {
      for (const reader = new RecordReader(content.records); !reader.isDone; checkMemory()) reader.step(this);
      if (this.filling !== null && !(isPart(content) && !content.isLast)) malformed('a table has no end');
      if (isPart(content) && this.nextId > content.nextId) malformed(`the id ${this.nextId - 1} was never given out`);
    } catch (error) {
      checkMapSize(error);
      throw error instanceof StmError ? error : damaged(`${where} makes no sense (${describeError(error)})`);
    }
    if (isPart(content)) {
      this.nextId = content.nextId;
      this.commits = content.commits;
      this.partBytes += bytes.length;
    } else if (content.records.length > 0) {
      this.commits += content.commits;
    }
  }

  /** A reference of the wrong kind gets a thing of its own, which is not among `things`. */
  boxOf(id: number, kind: BoxKind): Thing {
    const known = this.things.get(id);
    if (known?.kind === kind) return known;
    const thing = new Thing(id, kind);
    if (known === undefined && id !== NO_ID) this.things.set(id, thing);
    this.nextId = Math.max(this.nextId, id + 1);
    return thing;
  }

  define(id: number, kind: BoxKind, name: string | undefined, stored: unknown): Thing {
    if (id === NO_ID) malformed('it defines the id 0');
    const thing = this.boxOf(id, kind);
    this.things.set(id, thing);
    thing.life = Life.Defined;
    thing.name = name;
    thing.value = kind !== BoxKind.Value && Array.isArray(stored) ? stored.map(plain) : plain(stored);
    return thing;
  }

  defineTree(id: number, name: string | undefined, countId: number | undefined, seed: number | undefined): void {
    const root = this.define(id, BoxKind.SelfValidated, name, undefined);
    const count = countId === undefined ? undefined : this.define(countId, BoxKind.SelfValidated, name, undefined);
    this.filling = root.tree = { root, count, seed, entries: new Map() };
    if (count !== undefined) count.tree = root.tree;
  }

  entry(key: unknown, stored: unknown): void {
    (this.filling ?? outOfPlace()).entries.set(key, plain(stored));
  }

  endTree(): void {
    this.filling = this.filling === null ? outOfPlace() : null;
  }

  write(box: VBox, stored: unknown): void {
    const { id } = box as Thing;
    const thing = this.things.get(id);
    if (!thing?.isDefined || thing.kind === BoxKind.SelfValidated || thing.kind === BoxKind.Object)
      malformed(`it writes to the id ${id}, which is no box`);
    this.define(id, thing.kind, thing.name, stored);
  }

  edit(id: number, edit: Edit, key?: unknown, stored?: unknown): void {
    const { entries } = this.things.get(id)?.tree ?? malformed(`it edits the id ${id}, which is no table`);
    if (edit === 'set') entries.set(key, plain(stored));
    else if (edit === 'remove') entries.delete(key);
    else entries.clear();
  }

  free(id: number): void {
    this.remove(id, Life.Absent);
  }

  drop(ids: readonly number[]): void {
    for (const id of ids) if (this.things.get(id)?.isDefined) this.remove(id, Life.Dropped);
  }

  private remove(id: number, life: Life): void {
    const thing = this.things.get(id);
    for (const each of thing?.tree ? [thing.tree.root, thing.tree.count] : [thing]) {
      if (each === undefined) continue;
      each.life = life;
      each.value = each.tree = undefined;
    }
  }
}

function plain(stored: unknown): unknown {
  return stored instanceof CopyOnRead ? stored.value : stored;
}

const CHECK_EVERY = 4096;

/**
 * Yields `start` and all that it leads to, the nearest first, each with the thing that led to it. Freed things are
 * included. The counts of trees, and things in `seen`, are not. What the roots do not reach is garbage, which a later
 * process drops.
 */
export function* reach(start: Thing, seen = new Set<Thing>()): Generator<readonly [thing: Thing, from: Thing]> {
  const found: Thing[] = [];
  let from = start;
  const visit = (reference: Thing): void => {
    const thing = reference.tree?.root ?? reference;
    if (seen.has(thing)) return;
    if (seen.add(thing).size % CHECK_EVERY === 0) checkMemory();
    found.push(thing, from);
  };
  visit(start);
  for (let at = 0; at < found.length; at += 2) {
    yield [found[at], found[at + 1]];
    from = found[at];
    if (from.tree === undefined) forEachReference(from.value, visit);
    else for (const entry of entriesOf(from.tree)) forEachReference(entry, visit);
  }
}
