import { VersionedBox } from '../box.js';
import { admit } from '../codec/admit.js';
import { changeLog } from '../core/change-log.js';
import { freed } from '../core/refusals.js';
import type { Proposal, Store } from '../core/store.js';
import { Fragile } from '../core/stored.js';
import { type BoxKind, type VBox, View } from '../core/vbox.js';
import { bodyAt } from './cells.js';
import { Committer } from './commit.js';
import { Decoding } from './decoding.js';
import { Header, type Memory } from './layout.js';
import { HeapLease } from './lease.js';
import { catchUp, visitWrites } from './records.js';
import { HeapSleepers } from './sleepers.js';
import { Threads } from './threads.js';
import { isBurden } from './usage.js';
import { Views } from './views.js';

/** Stamps are dropped after this many commits, long before one could come round to the same value. */
const STAMP_LIFETIME = 2 ** 26;

/** This thread's attachment to a shared heap. */
export class HeapStore implements Store {
  readonly stamps: Int32Array;
  readonly lease: HeapLease;
  readonly sleepers: HeapSleepers;
  readonly threads: Threads;
  readonly views: Views;
  /** Where this thread's last transaction stands in the commit order, and whether it wrote. */
  lastVersion = 0;
  lastWrote = false;

  private readonly committer: Committer;
  private readonly decoding: Decoding;
  private stampsTrustedUntil = 0;
  /** The version up to which the change log has this heap's writes, or -1 before it is first asked for. */
  private loggedUpTo = -1;

  constructor(readonly memory: Memory) {
    this.stamps = memory.stamps;
    this.threads = new Threads(memory);
    this.views = new Views(memory, this);
    this.lease = new HeapLease(memory.header);
    this.sleepers = new HeapSleepers(memory, this.threads, this);
    this.committer = new Committer(memory, this.threads, this.views, this);
    this.decoding = new Decoding(memory, this.views, this.threads.pins);
  }

  pin(): number {
    this.committer.finishInterrupted();
    const snapshot = this.threads.pins.pin();
    if (snapshot > this.stampsTrustedUntil) {
      this.views.distrustStamps();
      this.stampsTrustedUntil = snapshot + STAMP_LIFETIME;
    }
    return snapshot;
  }

  repin(snapshot: number): void {
    this.threads.pins.repin(snapshot);
  }

  unpin(snapshot: number): void {
    this.threads.pins.unpin(snapshot);
  }

  isBurden(snapshot: number): boolean {
    return isBurden(this.memory, this.threads.pins.recordOf(snapshot));
  }

  latest(): number {
    return this.memory.versionOf(catchUp(this.memory));
  }

  newBox<T>(kind: BoxKind, name: string | undefined): VersionedBox<T> {
    return new VersionedBox(undefined, this, Atomics.add(this.memory.header, Header.NextSerial, 1), kind, name);
  }

  read(box: VBox, at: number): unknown {
    const { memory } = this;
    // The stamp comes first, so that it is never newer than the body that it is cached with.
    const stamp = Atomics.load(memory.stamps, box.cell);
    const body = bodyAt(memory, box.cell, box.serial, at);
    if (body === 0) throw freed(box);
    const version = memory.versionOf(body);
    if (version !== box.version) {
      box.value = this.decoding.valueOf(body, box.kind);
      box.version = version;
    }
    const isNewest = Atomics.load(memory.heads, box.cell) === body;
    // A fragile value stays off the fast path, which would hand out the cached one itself.
    box.stamp = isNewest && !(box.value instanceof Fragile) ? stamp : View.NoStamp;
    return box.value;
  }

  versionAt(box: VBox, at: number): number {
    if (this.stamps[box.cell] === box.stamp && box.version <= at) return box.version;
    const body = bodyAt(this.memory, box.cell, box.serial, at);
    return body === 0 ? Infinity : this.memory.versionOf(body);
  }

  admit(value: unknown, name?: string): unknown {
    return admit(value, this, name);
  }

  commit(proposal: Proposal): VBox | null {
    const conflict = this.committer.commit(proposal);
    if (conflict === null) {
      this.lastVersion = this.committer.version;
      this.lastWrote = true;
    }
    return conflict;
  }

  noteReader(snapshot: number): void {
    this.lastVersion = snapshot;
    this.lastWrote = false;
  }

  count(event: 'conflicts' | 'retries'): void {
    Atomics.add(this.memory.headerCounters, (event === 'conflicts' ? Header.Conflicts : Header.Retries) >> 1, 1n);
  }

  logChanges(upTo: number): boolean {
    if (upTo <= this.loggedUpTo) return upTo === this.loggedUpTo;
    if (
      this.loggedUpTo >= 0 &&
      !visitWrites(this.memory, this.loggedUpTo, upTo, this.threads.pins.oldest, this.logWrite)
    ) {
      changeLog.noteGap();
    }
    this.loggedUpTo = upTo;
    return true;
  }

  private readonly logWrite = (cell: number): void => {
    const box = this.views.at(cell);
    if (box !== undefined) changeLog.note(box);
  };
}
