import { AttachError } from '../../errors.js';
import { performance, threadId } from '../../platform.js';
import { catchUp } from '../commits/records.js';
import { releaseChunksOf } from '../memory/chunks.js';
import { Chunk, Header, MAX_THREADS, type Memory, Pin, Rec, Slot } from '../memory/layout.js';
import { Pins } from '../reads/pins.js';
import { isGone, type LivenessFile, ownLivenessFile } from './liveness-file.js';

/** A liveness file is looked at when the same pin has held the horizon back this many times in a row. */
const PROBE_AFTER = 8;
/** Such a look takes as long as a hundred small commits, so a thread that was alive gets no other for this long. */
const PROBE_REST_MS = 5;

/** The oldest snapshot of all threads. */
export interface OldestPin {
  readonly record: number;
  readonly version: number;
  /** The offset of its thread's slot, or -1 if no snapshot is older than the clock. */
  readonly slot: number;
  /** Whether that thread was just taking a snapshot, which may be older than `record`. */
  readonly unknown: boolean;
}

/** This thread's slot in a heap, and its view of the other threads'. */
export class Threads {
  /** The offset of this thread's slot. */
  readonly slot: number;
  /** What this thread writes in the chunks that it owns. */
  readonly owner: number;
  readonly pins: Pins;
  private knownHorizon = 0;
  private lastHolder: OldestPin | null = null;
  private timesHeld = 0;
  private probedAt = -Infinity;
  private hasLeft = false;

  constructor(private readonly memory: Memory) {
    this.slot = this.claimSlot();
    this.owner = ownerOf(this.slot, threadId + 1);
    this.pins = new Pins(memory, this.slot);
  }

  /** A version that no snapshot is older than, or ever will be. The caller holds a pin. */
  horizon(): number {
    let oldest = this.oldestPin();
    const same = oldest.slot === this.lastHolder?.slot && (oldest.unknown || oldest.record === this.lastHolder.record);
    this.timesHeld = same ? this.timesHeld + 1 : 0;
    this.lastHolder = oldest;
    if (oldest.slot >= 0 && this.timesHeld % PROBE_AFTER === PROBE_AFTER - 1 && this.probe(oldest.slot)) {
      oldest = this.oldestPin();
    }
    if (!oldest.unknown && oldest.version > this.knownHorizon) this.knownHorizon = oldest.version;
    return this.knownHorizon;
  }

  private probe(slot: number): boolean {
    if (performance.now() < this.probedAt + PROBE_REST_MS) return false;
    if (this.reapIfDead(slot)) return true;
    this.probedAt = performance.now();
    return false;
  }

  /** The caller holds a pin. */
  oldestPin(): OldestPin {
    const { memory } = this;
    // The clock comes first: a thread that announces after its slot was read takes a snapshot at least this new.
    let record = memory.last();
    let version = memory.versionOf(record);
    let holder = -1;
    for (let slot = this.slotsEnd() - Slot.Words; slot >= 0; slot -= Slot.Words) {
      const pin = Atomics.load(memory.slots, slot + Slot.Pin);
      if (pin === Pin.None || this.tenantOf(slot) === 0) continue;
      if (pin === Pin.Taking) return { record, version, slot, unknown: true };
      const pinned = memory.versionOf(pin);
      // A pin that has moved on may have lost its record, and may still be older than the clock: look again.
      // Writing the pin back, which a load would not do, orders the read above before the record's reuse.
      if (Atomics.compareExchange(memory.slots, slot + Slot.Pin, pin, pin) !== pin) slot += Slot.Words;
      else if (pinned < version) [record, version, holder] = [pin, pinned, slot];
    }
    return { record, version, slot: holder, unknown: false };
  }

  /** The `threadId` + 1 of the thread that has settled in `slot`, or 0. */
  tenantOf(slot: number): number {
    const tenant = Atomics.load(this.memory.slots, slot + Slot.Tenant);
    return Atomics.load(this.memory.slots, slot + Slot.Ready) === tenant ? tenant : 0;
  }

  /** Reclaims what dead threads held, and counts the attached ones, this one included. */
  census(): number {
    for (let slot = this.slotsEnd() - Slot.Words; slot >= 0; slot -= Slot.Words) this.reapIfDead(slot);
    return this.count();
  }

  /** The offsets of the slots that have ever been used. */
  allSlots(): number[] {
    return Array.from({ length: this.slotsEnd() / Slot.Words }, (_, index) => index * Slot.Words);
  }

  /** How many threads have a slot, dead or alive. */
  count(): number {
    let count = 0;
    for (let slot = this.slotsEnd() - Slot.Words; slot >= 0; slot -= Slot.Words) if (this.tenantOf(slot) !== 0) count++;
    return count;
  }

  /** Whether the thread with this id has a slot, and has not been found dead. */
  isAttached(id: number): boolean {
    for (let slot = this.slotsEnd() - Slot.Words; slot >= 0; slot -= Slot.Words) {
      if (this.tenantOf(slot) === id + 1 && !this.reapIfDead(slot)) return true;
    }
    return false;
  }

  /** Reclaims what the thread with this id held. It must have stopped. */
  reapThread(id: number): void {
    for (let slot = this.slotsEnd() - Slot.Words; slot >= 0; slot -= Slot.Words) {
      if (Atomics.load(this.memory.slots, slot + Slot.Tenant) === id + 1) this.reap(slot, id + 1);
    }
  }

  /**
   * Gives up this thread's snapshots, chunks and slot. It is a tenant like any other until the last step: its pin
   * counts while it helps a commit, and it is reaped if it dies on the way.
   */
  leave(): void {
    if (this.hasLeft) return;
    this.finishPublished();
    this.pins.unpinAll();
    vacate(this.memory, this.slot, threadId + 1);
    this.hasLeft = true;
    // This ends the collector's wait, which has no other way out.
    Atomics.notify(this.memory.header, Header.SuspectsBell);
  }

  private reapIfDead(slot: number): boolean {
    const tenant = this.deadTenantOf(slot);
    if (tenant !== 0) this.reap(slot, tenant);
    return tenant !== 0;
  }

  /**
   * Every step can be repeated, and none touches a later tenant, since a dead thread's id is never used again.
   * So a reaper may itself stall or die.
   */
  private reap(slot: number, tenant: number): void {
    // Reaping takes a pin, and a thread that has left has no slot to put one in.
    if (this.hasLeft) return;
    this.finishPublished();
    vacate(this.memory, slot, tenant);
  }

  /** A commit that a thread has published must claim its blocks before that thread's chunks are open to sweeping. */
  private finishPublished(): void {
    const snapshot = this.pins.pin();
    try {
      catchUp(this.memory);
    } finally {
      this.pins.unpin(snapshot);
    }
  }

  private deadTenantOf(slot: number): number {
    const { slots } = this.memory;
    const tenancy = Atomics.load(slots, slot + Slot.Tenancy);
    const tenant = this.tenantOf(slot);
    if (tenant === 0 || tenant === threadId + 1) return 0;
    const livenessFile: LivenessFile = {
      descriptor: Atomics.load(slots, slot + Slot.LivenessFile),
      file: Atomics.load(slots, slot + Slot.LivenessFileId),
      start: Atomics.load(slots, slot + Slot.LivenessFileStart),
    };
    // If the slot has changed hands meanwhile, the liveness file may be a later tenant's. Reading `Tenant` again would not
    // show that, since the first tenant may be back by now.
    if (Atomics.load(slots, slot + Slot.Tenancy) !== tenancy) return 0;
    return isGone(livenessFile) ? tenant : 0;
  }

  private claimSlot(): number {
    const { slots, maxThreads } = this.memory;
    const livenessFile = ownLivenessFile();
    const tenant = threadId + 1;
    for (let index = 0; index < maxThreads; index++) {
      const slot = index * Slot.Words;
      const dead = this.deadTenantOf(slot);
      // Without a pin of its own this thread cannot finish a commit, so it passes over the one slot that needs that.
      if (dead !== 0 && !hasUnfinishedCommit(this.memory, ownerOf(slot, dead))) vacate(this.memory, slot, dead);
      raise(this.memory.header, Header.SlotsUsed, index + 1);
      // Only `heap.watch` gets the slot back from a thread that stops between here and `Ready`, so this stretch has
      // none of the calls and loops at which V8 stops one.
      if (Atomics.compareExchange(slots, slot + Slot.Tenant, 0, tenant) !== 0) continue;
      // `Ready` and `Tenancy` change before the liveness file does. If this thread stops halfway, the last tenant must not
      // seem ready when it returns to this slot.
      Atomics.store(slots, slot + Slot.Ready, 0);
      Atomics.add(slots, slot + Slot.Tenancy, 1);
      Atomics.store(slots, slot + Slot.Pin, Pin.None);
      Atomics.store(slots, slot + Slot.LivenessFile, livenessFile.descriptor);
      Atomics.store(slots, slot + Slot.LivenessFileId, livenessFile.file);
      Atomics.store(slots, slot + Slot.LivenessFileStart, livenessFile.start);
      Atomics.store(slots, slot + Slot.Ready, tenant);
      return slot;
    }
    throw new AttachError(
      `All ${maxThreads} thread slots of this heap are taken. Stop some workers, or make the heap larger: ` +
        `it has a slot for each 32 KiB of maxBytes, up to ${MAX_THREADS}.`,
    );
  }

  private slotsEnd(): number {
    return Atomics.load(this.memory.header, Header.SlotsUsed) * Slot.Words;
  }
}

function ownerOf(slot: number, tenant: number): number {
  return (tenant << 11) | 1024 | (slot / Slot.Words);
}

/**
 * Whether a dead thread's commit is published and not written back. It needs no pin: while that is so, the clock
 * stands still and the dead thread's pin keeps the record. Once it is not, either answer is safe.
 */
function hasUnfinishedCommit(memory: Memory, owner: number): boolean {
  const next = Atomics.load(memory.words, memory.last() + Rec.Next);
  return next !== 0 && memory.blockChunks.owners[Math.floor(next / Chunk.BlockWords)] === owner;
}

function vacate({ header, slots, blockChunks, cellChunks }: Memory, slot: number, tenant: number): void {
  const owner = ownerOf(slot, tenant);
  releaseChunksOf(owner, blockChunks, Atomics.load(header, Header.BlockChunksUsed), Chunk.BlockWords);
  releaseChunksOf(owner, cellChunks, Atomics.load(header, Header.CellChunksUsed), Chunk.Cells);
  Atomics.compareExchange(slots, slot + Slot.Tenant, tenant, 0);
}

/** Makes a shared word at least `value`. */
export function raise(words: Int32Array, index: number, value: number): void {
  for (let seen = Atomics.load(words, index); seen < value; seen = Atomics.load(words, index)) {
    Atomics.compareExchange(words, index, seen, value);
  }
}
