// Filling a heap that no other thread has yet. With no reader there is no need of versions, so each value goes straight
// into its cell, in place of the one before, and the thread keeps nothing for it.
import { SharedBox } from '../box.js';
import { Decoder, type Resolver } from '../codec/decoder.js';
import { encoder, freedAtBirth } from '../codec/encoder.js';
import { BoxKind, type VBox, View } from '../core/vbox.js';
import { WriteSet } from '../core/write-set.js';
import { HeapFullError } from '../errors.js';
import { planCollection } from './collector/pacing.js';
import type { Parts } from './collector/parts.js';
import { noteFreeCell } from './memory/allocator.js';
import { gather, isChain, markBorn, markDead, overheadOf, scatter, sizeFor } from './memory/blocks.js';
import { Body, CELL_WORDS, type Memory, Rec } from './memory/layout.js';
import { liveLimit } from './memory/usage.js';

/** The head of a cell that has no value yet. No body is at an odd address. */
const BLANK = 1;
const NO_WRITES = new WriteSet(null);

export class HeapBuilder implements Resolver {
  readonly hasEmptyObjects = false;
  /** The version of all the values in the heap. */
  readonly version: number;
  readonly memory: Memory;
  /** The newest record, whose totals the builder keeps up to date. */
  private readonly record: number;

  constructor(
    private readonly parts: Parts,
    /** The present name of a box. A reference to the box may have been written before its name was known. */
    private readonly nameOf: (box: VBox) => string | undefined,
  ) {
    this.memory = parts.memory;
    this.record = this.memory.last();
    this.version = this.memory.versionOf(this.record);
  }

  /** A box with a blank cell. The builder's boxes only stand for their cells, and are not this thread's views. */
  newBox(kind: BoxKind, name: string | undefined): VBox {
    const { store, committer } = this.parts;
    const box = store.newBox(kind, name);
    box.cell = committer.cells.allocate(box.serial);
    if (box.cell === 0) throw full();
    this.memory.heads[box.cell] = BLANK;
    this.count(CELL_WORDS, 0);
    return box;
  }

  boxAt(cell: number, kind: BoxKind, name: string | undefined, serial: number = this.memory.serials[cell]): VBox {
    const box = new SharedBox(this.parts.store, serial, kind, name);
    box.cell = cell;
    if (cell === View.UnbornCell) freedAtBirth.add(box);
    return box;
  }

  resolve(cell: number, serial: number, kind: BoxKind, name: string | undefined): VBox {
    const box = this.boxAt(cell, kind, name, serial);
    if (name === undefined && kind !== BoxKind.Object) (box as { name: string | undefined }).name = this.nameOf(box);
    return box;
  }

  isBlank(cell: number): boolean {
    return this.memory.heads[cell] === BLANK;
  }

  /** Returns how many of `encoder.words` the value takes. */
  encode(stored: unknown, kind: BoxKind): number {
    return encoder.encode(stored, kind, NO_WRITES, this.memory.shapes);
  }

  write(cell: number, kind: BoxKind, stored: unknown): void {
    const { memory } = this;
    const length = this.encode(stored, kind);
    const weight = sizeFor(Body.Value, length);
    if (this.isBlank(cell) || memory.words[memory.heads[cell] + Body.Weight] !== weight) {
      this.blank(cell);
      const body = this.parts.committer.blocks.allocateBody(length);
      if (body === 0) throw full();
      markBorn(memory, body, this.version);
      memory.words[body + Body.Previous] = 0;
      memory.words[body + Body.Weight] = weight;
      memory.heads[cell] = body;
      this.count(weight, overheadOf(memory, body));
    }
    scatter(memory, memory.heads[cell], Body.Value, encoder.words, length);
  }

  /** Writes the value of a cell again, with the names that its references have by now. */
  rename(cell: number, kind: BoxKind): void {
    const { memory } = this;
    const body = memory.heads[cell];
    const [words, start] = isChain(memory, body) ? [gather(memory, body), 0] : [memory.words, body];
    this.write(cell, kind, new Decoder(words, start + Body.Value, this, memory.shapes).unfrozen());
  }

  free(cell: number): void {
    this.blank(cell);
    this.memory.heads[cell] = 0;
    noteFreeCell(this.memory, cell, 0);
    this.count(-CELL_WORDS, 0);
  }

  /** Lets the allocators come back for what has been freed. */
  releaseChunks(): void {
    const { blocks, cells } = this.parts.committer;
    blocks.endCommit();
    cells.endCommit();
    encoder.endCommit();
  }

  /** Leaves the heap to transactions. No cell may be blank. */
  finish(): void {
    const live = this.memory.doubles[(this.record + Rec.LiveWords) >> 1];
    this.releaseChunks();
    planCollection(this.memory, live, live);
  }

  private blank(cell: number): void {
    if (this.isBlank(cell)) return;
    const { memory } = this;
    const body = memory.heads[cell];
    this.count(-memory.words[body + Body.Weight], -overheadOf(memory, body));
    markDead(memory, body, 0);
    memory.heads[cell] = BLANK;
  }

  private count(words: number, overhead: number): void {
    const { memory, record } = this;
    memory.words[record + Rec.Overhead] += overhead;
    memory.doubles[(record + Rec.LiveWords) >> 1] += words;
    if (memory.doubles[(record + Rec.LiveWords) >> 1] > liveLimit(memory)) throw full();
  }
}

function full(): HeapFullError {
  return new HeapFullError('The heap is too small for its data.', undefined, false);
}
