// One call of a memoized function. Every driver takes it through the same steps, each in a file of this folder:
//
//   validate  checks the entries by the versions that they read, or else by their values and their nested calls
//   descend   updates a long chain of stale calls from its bottom
//   join      waits for a run with the same arguments, in this thread or another
//   record    runs the function
//   keep      makes an entry of that run
//   answer    replays an entry, and gives its result

import { active, ambient, type Recording, type Trace, type Transaction } from '@atom-stm/stm/recording';
import { CacheEntry, type Child, type Ending, type EntryList, EntryListState, type Inputs } from '../cache/entry.js';
import type { Memoizer } from '../cache/memoizer.js';
import { countOpenCalls, epoch, openCalls, Provenance } from '../cache/provenance.js';
import type { ReceiverCache } from '../cache/receiver-cache.js';
import type { SearchingCall, SharedClaim } from '../cache/shared-level.js';
import { Trait } from '../content/hash.js';
import { CycleError } from '../errors.js';
import type { ReuseTerms } from '../ownership/reuse-terms.js';
import type { Caller } from '../ownership/safeguard.js';
import type { PendingRun } from './pending-run.js';

/** The innermost synchronous call that is being checked or run. */
export let innermost: Call | null = null;

export function setInnermost(call: Call | null): void {
  innermost = call;
}

/** The memoized call that the running code is a part of. */
export function enclosingCall(): Call | null {
  return (active?.tracing.recorder?.owner as Call | null | undefined) ?? innermost ?? enclosingPendingRun();
}

export function enclosingPendingRun(): Call | null {
  const call = openCalls === 0 ? null : (ambient()?.owner as Call | null | undefined);
  return call?.pendingRun == null ? null : call;
}

interface Failure {
  readonly call: Call;
  readonly trace: Trace;
  readonly error: unknown;
  readonly isRetry: boolean;
}

/** Work that has stopped for the result of another call, or for its error. */
export interface Task {
  resume(reply: unknown, threw: boolean): unknown;
}

const resultCopies = new WeakMap<Call, Map<object, object>>();

/** A deep recursion keeps one for each level, so every field counts. */
export class Call implements Caller, SearchingCall {
  /** Null until `enter`. The field is there from the start, so that all calls have one shape. */
  transaction: Transaction = null as never;
  /** The call that made this one. */
  outer: Call | null = null;
  /** What `innermost` was before this call began. */
  previous: Call | null = null;
  /** The suspended generator of a recursive function, or the suspended search for an entry. */
  task: Generator<unknown, unknown, unknown> | Task | null = null;
  /** The provenance of the present check or run. Until that is needed, only the epoch in which the check or run began. */
  private provenanceOrEpoch: Provenance | number = 0;
  /** An entry for the same arguments whose versions are overwritten. A run or check that reads and uses the same reuses it. */
  staleEntry: CacheEntry | null = null;
  /** Until the call has a provenance of its own: how many of the uses of `staleEntry` it has repeated, in order. */
  private usesRepeated = 0;
  recording: Recording | null = null;
  /** A copy of `args` from before the run, if they can be changed. */
  declare argsBefore?: readonly unknown[];
  /** The calls whose results, and not whose reads, the value policy will compare. */
  children: Child[] | null = null;
  /** The call's asynchronous run, for as long as others can follow it. */
  declare pendingRun?: PendingRun | null;
  /** The call's right to compute for all threads. */
  declare claim?: SharedClaim;
  /** How many writes the transaction had made at `open`. -1 while the call is not open. */
  writesBefore = -1;
  /** Set once the call has passed over an entry that only a caller with other objects may use. */
  declare wasRefused?: true;
  /** Set if `descend` makes this call ahead of its caller's run, only to leave an entry. */
  declare isAhead?: true;
  /** Set if the call is made again, by its caller's check or by `descend`. */
  declare isRepeat?: true;
  /** How a nested call that this one repeated has failed. */
  declare failure?: Failure;

  constructor(
    readonly memoizer: Memoizer,
    readonly receiver: unknown,
    public args: readonly unknown[],
    public cache: ReceiverCache = memoizer.cacheOf(receiver),
    public key: readonly unknown[] = memoizer.keyOf(receiver, args),
    /** Null unless an entry list has been found. An open call always has one. */
    public entryList: EntryList | null = null,
  ) {}

  enter(transaction: Transaction, outer: Call | null): this {
    this.transaction = transaction;
    this.outer = outer;
    // If this call is deleted while it runs, the outer call's entry must go too.
    if (outer !== null) this.memoizer.deletions.needsNotes = true;
    return this;
  }

  /** This call or, if it has been entered already, a new one with the same arguments. */
  unentered(): Call {
    const { memoizer, receiver, args, cache, key, entryList } = this;
    return this.transaction === null ? this : new Call(memoizer, receiver, args, cache, key, entryList);
  }

  /** The former arguments are still compared with these when the run ends. */
  replaceArguments(args: readonly unknown[]): void {
    this.argsBefore ??= this.args;
    this.args = args;
  }

  findEntryList(): EntryList | null {
    if (this.entryList?.state !== EntryListState.Kept) this.entryList = this.cache.index.find(this.key);
    return this.entryList;
  }

  /** Makes the call the runner of its entry list until `close`. `findEntryList` must just have been called. */
  open(): EntryList {
    const entryList = this.cache.hold(this.key, this.entryList);
    this.entryList = entryList;
    entryList.runner = this;
    countOpenCalls(1);
    this.writesBefore = this.transaction.tracing.writeCount;
    return entryList;
  }

  close(): void {
    if (this.writesBefore < 0) return;
    const entryList = this.entryList as EntryList;
    this.writesBefore = -1;
    countOpenCalls(-1);
    if (entryList.runner === this) entryList.runner = null;
    this.cache.release(entryList);
  }

  /** Begins a check or a run, which has used nothing yet. */
  resetProvenance(): void {
    this.provenanceOrEpoch = epoch;
    this.usesRepeated = 0;
  }

  get provenance(): Provenance {
    if (typeof this.provenanceOrEpoch !== 'number') return this.provenanceOrEpoch;
    const { deletions, shared } = this.memoizer;
    this.provenanceOrEpoch = new Provenance(deletions, (this.entryList as EntryList).hash, this.provenanceOrEpoch);
    if (shared !== null) this.provenanceOrEpoch.listenTo(shared.log);
    for (const used of this.usesRepeated === 0
      ? []
      : (this.staleEntry?.provenance.uses?.slice(0, this.usesRepeated) ?? []))
      this.provenanceOrEpoch.use(used);
    return this.provenanceOrEpoch;
  }

  /** The provenance of a run that has ended. If `staleEntry` has an equal one, that is reused. */
  finalProvenance(): Provenance {
    const { provenanceOrEpoch, staleEntry } = this;
    const isSame =
      typeof provenanceOrEpoch === 'number' && staleEntry?.provenance.standsFor(this.usesRepeated, provenanceOrEpoch);
    return isSame ? (staleEntry as CacheEntry).provenance : this.provenance;
  }

  /** The entry for a check or run that has ended: `staleEntry` if that has the same trace and provenance, or else a new one. */
  entryWith(
    trace: Trace,
    result: unknown,
    provenance: Provenance,
    inputs: Inputs | null,
    reuseTerms: ReuseTerms | null,
    ending: Ending = 'returned',
  ): CacheEntry {
    const { staleEntry } = this;
    if (
      staleEntry === null ||
      staleEntry.trace !== trace ||
      staleEntry.provenance !== provenance ||
      reuseTerms !== null
    )
      return new CacheEntry(trace, result, provenance, inputs, reuseTerms, ending);
    staleEntry.result = result;
    staleEntry.inputs = inputs;
    return staleEntry;
  }

  use(provenance: Provenance): void {
    if (
      typeof this.provenanceOrEpoch === 'number' &&
      this.staleEntry?.provenance.hasUsed(this.usesRepeated, provenance)
    )
      this.usesRepeated++;
    else this.provenance.use(provenance);
    // A `MemoCache` search may never be collected. What it has used then concerns the outer call.
    if (this.memoizer.style === 'by hand') this.outer?.use(provenance);
  }

  outerClaim(): SharedClaim | null {
    let { outer } = this;
    while (outer !== null && outer.claim === undefined) outer = outer.outer;
    return outer?.claim ?? null;
  }

  resultCopies(): Map<object, object> {
    const without: Call[] = [];
    let call: Call | null = this;
    for (; call !== null && !resultCopies.has(call); call = call.outer) without.push(call);
    const copies = (call && resultCopies.get(call)) ?? new Map<object, object>();
    for (const each of without) resultCopies.set(each, copies);
    return copies;
  }
}

/** Throws if the same call is under way around `call`, and nothing has changed since it began. */
export function refuseCycle(call: Call): void {
  const { entryList, transaction } = call;
  const runner = entryList?.runner as Call | null | undefined;
  if (runner == null || (entryList?.signature?.traits ?? 0) & Trait.Accessor) return;
  const isAsync = call.memoizer.style === 'async';
  // Each asynchronous run is a fork, which counts its writes from 0.
  if (transaction.tracing.writeCount !== (isAsync ? 0 : runner.writesBefore)) return;

  const cycle = [call];
  for (let { outer } = call; cycle.length === 1 || cycle.at(-1)?.entryList !== entryList; outer = outer.outer) {
    if (outer === null || (isAsync && (outer.pendingRun == null || !outer.recording?.hasOnlyRead()))) return;
    cycle.push(outer);
  }
  // A call that catches the error has a result that depends on where the cycle was entered.
  transaction.markUncacheable('met a cycle');
  throw new CycleError(cycle.reverse().map(({ memoizer, args }) => memoizer.describe(args)));
}
