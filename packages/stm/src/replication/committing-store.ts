import { SharedBox } from '../box.js';
import type { Tree } from '../building/tree-builder.js';
import { freedAtBirth } from '../codec/encoder.js';
import type { Walk } from '../collections/iteration/cursor.js';
import { isPage } from '../collections/pages.js';
import { readEntryPage } from '../collections/slots.js';
import { FIRST } from '../collections/sorted/b-tree.js';
import { runActive, Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { newest } from '../core/versions/viewpoint.js';
import { WriteSet } from '../core/write-set.js';
import { HeapBuilder } from '../heap/builder.js';
import { CLOSED_LEASE } from '../heap/closed.js';
import type { Marking } from '../heap/collector/marking.js';
import { liveWords } from '../heap/collector/pacing.js';
import { Scanner } from '../heap/collector/scanner.js';
import type { Reservation } from '../heap/commits/committer.js';
import { HeapStore } from '../heap/heap-store.js';
import { Header, type Memory } from '../heap/memory/layout.js';
import { bodyAt, freedAt } from '../heap/reads/cells.js';
import { forget } from '../heap/reads/views.js';
import { readThrough, ViewpointReader } from '../journal/page-reader.js';
import type { Step } from '../journal/step.js';
import { addsData } from './growth.js';
import { walkOver } from './trees.js';

/** Reaching a body misses the processor's caches, and so counts as scanning this many values. */
const BODY_COST = 4;

/** The attachment of the one thread that commits to a replica. It has none of the user's classes, so an object is its box. */
export abstract class CommittingStore extends HeapStore {
  /** Every change is made in this one, by `reserve`. */
  readonly transaction: Transaction = new Transaction(new WriteSet(null), false);
  /** The walks of `visitEntries` that are under way. */
  private readonly walks = new Set<Walk>();
  /** The number of the heap's latest collection at the last `noteRevival`. */
  private revivedIn = 0;

  /** `memory` is what the function given to `attachToReplicasBy` gets. */
  constructor(memory: object) {
    super(memory as Memory);
    // What the log has must be applied, whoever has priority.
    this.lease = { ...CLOSED_LEASE, tryTake: () => false };
    this.views.makesObjects = false;
  }

  // Sizes.

  /** No other thread commits, so this needs no pin. */
  get liveWords(): number {
    return liveWords(this.memory);
  }

  /** The words of the heap's `maxBytes`. */
  get capacity(): number {
    return this.memory.capacity;
  }

  /** The words that the replica really has, which are more. */
  get roomWords(): number {
    return this.memory.words.length;
  }

  get cellCount(): number {
    return this.memory.heads.length;
  }

  /** A multiple of 32 above every cell that has been used. */
  get cellsEnd(): number {
    return this.memory.cellsEnd();
  }

  /** How many live threads are attached, this one included. */
  countThreads(): number {
    return this.threads.census();
  }

  // Cells.

  isVacant(cell: number): boolean {
    return this.memory.heads[cell] === 0;
  }

  serialAt(cell: number): number {
    return this.memory.serials[cell];
  }

  /** Whether `cell` has been written or freed after version `since`. */
  hasCellChanged(cell: number, since: number): boolean {
    const { memory } = this;
    const head = memory.heads[cell];
    return head === 0 || (head < 0 ? freedAt(memory, cell) : memory.versionOf(head)) > since;
  }

  /** Makes a function that visits the references in a cell's value at a pinned version, and returns the work done. */
  referenceScanner(
    visit: (cell: number, serial: number, kind: BoxKind) => void,
  ): (cell: number, serial: number, snapshot: number) => number {
    const { memory } = this;
    const scanner = new Scanner(memory, visit);
    return (cell, serial, snapshot) => {
      const body = bodyAt(memory, cell, serial, snapshot);
      if (body === 0) return 0;
      scanner.open(body);
      return BODY_COST + scanner.scan(Infinity);
    };
  }

  /** Visits the entries of `tree` at a pinned version, and pauses after each. Keeps none of them decoded. */
  *visitEntries(tree: Tree, snapshot: number, visit: (key: unknown, stored: unknown) => void): Generator<void> {
    const viewpoint = newest(this, snapshot);
    const walk = walkOver(tree);
    this.walks.add(walk);
    try {
      while (!walk.isDone) {
        const pageReader = new ViewpointReader(viewpoint, 0, true);
        // Many values at once might not fit in the JavaScript heap.
        pageReader.defersValues = true;
        const batch = readThrough(pageReader, () => walk.next());
        // The root would otherwise come to lead to a decoded copy of everything.
        for (const page of pageReader.pages) forget(page);
        for (let at = FIRST; at < batch.length; at += 2) {
          const slot = batch[at + 1];
          visit(batch[at], isPage(slot) ? readThrough(pageReader, () => readEntryPage(slot)) : slot);
          if (isPage(slot)) forget(slot);
          yield;
        }
      }
    } finally {
      this.walks.delete(walk);
    }
  }

  // This thread's boxes, which are only a cache.

  rootsBox(): VBox {
    const { header } = this.memory;
    return this.resolve(header[Header.RootsCell], header[Header.RootsSerial], BoxKind.Value, 'roots');
  }

  cachedBox(cell: number, serial: number): VBox | undefined {
    const { views } = this;
    const box = views.isBypassed ? undefined : views.at(cell);
    return box?.serial === serial ? box : undefined;
  }

  /** This thread's box for a cell, which is made if there is none. */
  resolve(cell: number, serial: number, kind: BoxKind, name: string | undefined): VBox {
    return this.views.resolve(cell, serial, kind, name);
  }

  /** An unnamed box that is not in the cache. Its cell may be `NO_CELL`. */
  uncachedBox(cell: number, serial: number, kind: BoxKind): VBox {
    const box = new SharedBox(this, serial, kind, undefined);
    box.cell = cell;
    return box;
  }

  /** Calls `read`, which holds a pin, and caches no box that `read` comes by. */
  withoutCaching<T>(read: () => T): T {
    this.views.isBypassed = true;
    try {
      return read();
    } finally {
      this.views.isBypassed = false;
    }
  }

  /** How many boxes have been cached since `dropBoxes`. */
  get boxCount(): number {
    return this.views.placed;
  }

  /** No change may be under way. */
  dropBoxes(kept: VBox): void {
    this.views.dropAll();
    this.views.add(kept);
  }

  forgetValue(box: VBox): void {
    forget(box);
  }

  forgetValues(): void {
    const snapshot = this.pin();
    this.views.forgetAll();
    this.unpin(snapshot);
    for (const walk of this.walks) walk.forgetPages?.();
  }

  // Changes.

  /** For filling the replica in bulk. `nameOf` tells what a box is called by now. */
  newBuilder(nameOf: (box: VBox) => string | undefined): HeapBuilder {
    return new HeapBuilder(this.open(), nameOf);
  }

  /** Runs `change` in `transaction`, and takes the memory for its commit. The caller ends that transaction in any case. */
  reserve(change: () => void): Reservation {
    const { transaction } = this;
    transaction.begin(false, true, null, null);
    runActive(transaction, change);
    return this.open().committer.reserve(transaction);
  }

  /** Lets values refer to a box that will never get a cell, as they may to anything freed. */
  allowDangling(box: VBox): void {
    freedAtBirth.add(box);
  }

  /** Whether the reserved change, which has made `edits`, stores more keys and values than it replaces. */
  addsData(edits: readonly Step[]): boolean {
    return addsData(this.transaction, edits);
  }

  // Garbage.

  /** A bit for each cell that the collector must keep, whether or not anything refers to it. */
  abstract readonly keptCells: Int32Array;

  /** Hears which of the cells below `cellsEnd` the collector is about to free. */
  protected abstract beforeFreeing(cellsEnd: number, isGarbage: (cell: number) => boolean): void;

  /** Comes when a cell outside `keptCells` is used again, which a collection that is under way may miss. */
  noteRevival(): void {
    this.revivedIn = Atomics.load(this.memory.header, Header.Collection);
  }

  mayFree(marking: Marking): boolean {
    if (this.revivedIn >= marking.number) return false;
    this.beforeFreeing(marking.cellsEnd, (cell) => (marking.unmarkedIn(cell >> 5) & (1 << cell)) !== 0);
    return true;
  }

  makeCollectionDue(): void {
    Atomics.store(this.memory.header, Header.CollectAt, 0);
  }

  collectIfDue(): void {
    this.open().collector.afterCommit(this.liveWords);
  }
}
