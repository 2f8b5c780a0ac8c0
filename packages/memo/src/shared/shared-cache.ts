import { type Box, type SharedHeap, TxMap, TxQueue } from '../../../stm/src/index.js';
import {
  fromPortable,
  fromPortableStep,
  Observations,
  type PortableStep,
  type PortableTrace,
  runOutside,
  type Transaction,
  toPortable,
  toPortableStep,
  transact,
} from '../../../stm/src/recording.js';
import { Entry } from '../cache/entry.js';
import type { Counters } from '../cache/stats.js';
import { copyList } from '../content/copy.js';
import { equal } from '../content/equal.js';
import { hasher } from '../content/hash.js';
import type { Settings } from '../options.js';
import { recheckAlone } from '../steps/recheck.js';
import { Claim, type Holders, holdersIn } from './claims.js';
import { ifShareable } from './shareable.js';

const DEFAULT_MAX_WAIT_MS = 30_000;

/** An entry in the heap. */
interface Row {
  readonly key: readonly unknown[];
  readonly trace: PortableTrace;
  readonly result: unknown;
  /** Under the value policy, what each box of the trace held, and what its probes found. */
  readonly values: {
    readonly ofBoxes: readonly unknown[];
    readonly probes: readonly PortableStep[];
    readonly answers: readonly unknown[];
  } | null;
  readonly expires: number | null;
}

interface Contents {
  readonly rowsByHash: TxMap<number, readonly Row[]>;
  /** The hashes from the oldest on. A hit writes nothing here, so eviction is first in, first out. */
  readonly order: TxQueue<number>;
  /** Counts deletions, so that every thread drops the entries that it has taken over. */
  readonly deletions: Box<number>;
}

/** The entries that all threads see, behind each thread's own tables. */
export class SharedCache {
  private readonly heap: SharedHeap;
  private readonly name: string;
  private readonly contents: Contents;
  private readonly holders: Holders;
  private deletionsSeen = 0;

  constructor(
    private readonly settings: Settings,
    private readonly counters: Counters,
    { heap, name }: NonNullable<Settings['shared']>,
  ) {
    const root = `atom-stm memo '${name}'`;
    const make = (): Contents => ({
      rowsByHash: new TxMap({ heap, name: root }),
      order: new TxQueue({ heap, name: root }),
      deletions: heap.box(0, { name: root }),
    });
    this.heap = heap;
    this.name = name;
    this.contents = runOutside(() => heap.root(root, make));
    this.holders = runOutside(() => holdersIn(heap));
  }

  /** Whether any thread has deleted entries since this was last asked. */
  wasInvalidated(): boolean {
    const before = this.deletionsSeen;
    this.deletionsSeen = runOutside(() => this.contents.deletions.get());
    return this.deletionsSeen !== before;
  }

  /** The way to the shared entries of a call, given the claim of the call that made it. */
  claimFor(receiver: unknown, ownKey: readonly unknown[], outer: Claim | null): Claim {
    const { heap, holders, deletionsSeen } = this;
    const key = copyList([receiver, ...ownKey]);
    const hash = hasher.hash(key);
    const line = {
      heap,
      holders,
      key,
      place: `${this.name}:${hash}`,
      maxWait: this.settings.maxWait ?? DEFAULT_MAX_WAIT_MS,
      find: (transaction: Transaction) => this.find(hash, key, transaction),
      publish: (entry: Entry, transaction: Transaction | null) => {
        const row = rowOf(key, entry, transaction);
        const add = (candidate: Row): boolean | undefined =>
          ifShareable(() => this.add(hash, candidate, deletionsSeen));
        // The values that were read may be what cannot be shared, and versions will do.
        const isShared = row !== null && (add(row) ?? (row.values !== null && add({ ...row, values: null })));
        if (!isShared) this.counters.unshared++;
      },
    };
    return new Claim(line, outer);
  }

  delete(receiver: unknown, ownKey: readonly unknown[]): boolean {
    const { rowsByHash, deletions } = this.contents;
    const key = [receiver, ...ownKey];
    const hash = hasher.hash(key);
    return independently(() => {
      deletions.update((count) => count + 1);
      const rows = rowsByHash.get(hash) ?? [];
      const kept = rows.filter((row) => !equal(row.key, key));
      // An empty list stays, as the counterpart of its place in the order.
      if (kept.length < rows.length) rowsByHash.set(hash, kept);
      return kept.length < rows.length;
    });
  }

  clear(): void {
    const { rowsByHash, order, deletions } = this.contents;
    independently(() => {
      deletions.update((count) => count + 1);
      rowsByHash.clear();
      order.clear();
    });
  }

  private find(hash: number, key: readonly unknown[], transaction: Transaction): Entry | null {
    for (const row of runOutside(() => this.contents.rowsByHash.get(hash)) ?? []) {
      if (!equal(row.key, key)) continue;
      const entry = entryOf(row);
      if (entry.isSpent()) continue;
      const valid = entry.trace.holdsIn(transaction) ? entry : recheckAlone(transaction, entry, this.settings);
      if (valid !== null) return valid;
    }
    return null;
  }

  private add(hash: number, row: Row, deletionsBefore: number): boolean {
    const { rowsByHash, order, deletions } = this.contents;
    const { byValue, maxEntries, max } = this.settings;
    // What was deleted while the call ran must stay deleted.
    if (deletions.get() !== deletionsBefore) return false;
    const rows = rowsByHash.get(hash);
    // Old versions never come back, but old values may.
    const kept = (rows ?? []).filter((other) => byValue || !equal(other.key, row.key));
    rowsByHash.set(hash, [row, ...kept].slice(0, maxEntries));
    if (rows === undefined) order.put(hash);
    while (order.size > max) rowsByHash.delete(order.take());
    return true;
  }
}

function independently<T>(body: () => T): T {
  return runOutside(() => transact(body, undefined));
}

/** `transaction` is needed to look into the children of an entry. */
function rowOf(key: readonly unknown[], entry: Entry, transaction: Transaction | null): Row | null {
  const { result, inputs, expires } = entry;
  const trace = toPortable(entry.trace);
  if (trace === null) return null;
  if (inputs === null) return { key, trace, result, values: null, expires };
  const { boxes, values, probes, answers } =
    transaction === null
      ? inputs.observed
      : Observations.of(
          [...trace.reads],
          [],
          [...inputs.observed.probes, ...trace.probes.map(fromPortableStep)],
          transaction,
        );
  const seen = { ofBoxes: values, probes: probes.map(toPortableStep), answers };
  return { key, trace: { ...trace, reads: boxes }, result, values: seen, expires };
}

function entryOf({ trace, result, values, expires }: Row): Entry {
  const observed =
    values &&
    new Observations([...trace.reads], [...values.ofBoxes], values.probes.map(fromPortableStep), values.answers);
  return new Entry(fromPortable(trace), result, observed && { observed, children: [] }, expires, null);
}
