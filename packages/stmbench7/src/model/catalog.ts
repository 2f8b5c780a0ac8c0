import { Shared, SharedHeap, TxMap } from 'atom-stm';
import type { BaseAssembly, ComplexAssembly } from './assembly.js';
import type { AtomicPart } from './atomic-part.js';
import type { CompositePart } from './composite-part.js';
import { IdPool } from './id-pool.js';
import { DateIndex, IdIndex } from './indexes.js';
import { idLimits, type Size } from './sizes.js';
import type { Document } from './texts.js';

/** The six indexes and five id pools of a design. */
@Shared('Catalog')
export class Catalog {
  readonly size: Size;
  readonly atomicParts: IdIndex<AtomicPart>;
  readonly atomicPartsByDate: DateIndex;
  readonly compositeParts: IdIndex<CompositePart>;
  readonly baseAssemblies: IdIndex<BaseAssembly>;
  readonly complexAssemblies: IdIndex<ComplexAssembly>;
  readonly documentIds: IdPool;
  readonly documentsByTitle: TxMap<string, Document>;

  constructor(size: Size) {
    const heap = SharedHeap.of(this);
    const limits = idLimits(size);
    this.size = size;
    this.atomicParts = heap.new(IdIndex<AtomicPart>, limits.atomicParts);
    this.atomicPartsByDate = heap.new(DateIndex, limits.atomicParts);
    this.compositeParts = heap.new(IdIndex<CompositePart>, limits.compositeParts);
    this.baseAssemblies = heap.new(IdIndex<BaseAssembly>, limits.baseAssemblies);
    this.complexAssemblies = heap.new(IdIndex<ComplexAssembly>, limits.complexAssemblies);
    this.documentIds = heap.new(IdPool, limits.compositeParts);
    this.documentsByTitle = new TxMap({ heap });
  }
}
