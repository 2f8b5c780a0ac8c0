// One call of a memoized function. Whatever drives it, it lives through the same steps, each in a file of this folder:
//
//   validate  an entry: by the versions that it read, or else by their values and the results of its nested calls
//   descend   to the bottom of a long chain of stale calls, to run those from there
//   join      a run for the same arguments, in this thread or another, or else lead one
//   record    its own run
//   keep      that as an entry
//   answer    with an entry
import { active, ambient, type Recording, type Trace, type Transaction } from '@atom-stm/stm/recording';
import { CacheEntry, type Child, type Ending, type Inputs } from '../cache/entry.js';
import { type EntryList, EntryListState } from '../cache/entry-list.js';
import type { Memoizer } from '../cache/memoizer.js';
import { countOpenCalls, epoch, openCalls, Provenance } from '../cache/provenance.js';
import type { Seeker, SharedClaim } from '../cache/shared-level.js';
import type { Table } from '../cache/table.js';
import type { ReuseTerms } from '../ownership/reuse-terms.js';
import type { Caller } from '../ownership/safeguard.js';
import type { PendingRun } from './pending-run.js';

/** The synchronous call that is being checked or run, inside all the others. */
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
export class Call implements Caller, Seeker {
  /** Null until it is entered. It has the field from the start, so that all calls have one shape. */
  transaction: Transaction = null as never;
  /** The call that made it. */
  outer: Call | null = null;
  /** What was `innermost` before it. */
  previous: Call | null = null;
  /** Where its function's generator, or else its search for an entry, is suspended. */
  task: Generator<unknown, unknown, unknown> | Task | null = null;
  /** The provenance of the check or run that is under way or, until that is needed, the epoch in which it began. */
  private gathered: Provenance | number = 0;
  /** An entry of its entry list that is out of date for good. If a run or a check reads and uses the same, it gets the result. */
  former: CacheEntry | null = null;
  /** Until it has a provenance, how many of the calls that `former` used it has used, in the same order. */
  private usesRepeated = 0;
  recording: Recording | null = null;
  /** A copy of `args` from before the run. */
  argsBefore: readonly unknown[];
  /** The calls whose results, and not whose reads, the value policy will compare. */
  children: Child[] | null = null;
  /** Its asynchronous run, for as long as others can join that. */
  declare pendingRun?: PendingRun | null;
  /** Its right to compute for all threads. */
  claim: SharedClaim | null = null;
  /** How many writes the transaction had made when it opened, or -1 unless it is open. */
  writesBefore = -1;
  /** Set once it has passed over an entry that only a caller with other objects may use. */
  declare wasRefused?: true;
  /** Set if it is made ahead of its caller's run, only for its entry. */
  declare isAhead?: true;
  /** Set if it is made again for its caller's check, or ahead of that one's run. */
  isRepeat = false;
  /** How such a call of its own has failed. */
  declare failure?: Failure;

  constructor(
    readonly memoizer: Memoizer,
    readonly receiver: unknown,
    public args: readonly unknown[],
    public table: Table = memoizer.tableOf(receiver),
    public key: readonly unknown[] = memoizer.keyOf(receiver, args),
    /** Its entry list, if one has been found. An open call always has one. */
    public entryList: EntryList | null = null,
  ) {
    this.argsBefore = args;
  }

  enter(transaction: Transaction, outer: Call | null): this {
    this.transaction = transaction;
    this.outer = outer;
    // A deletion while it runs concerns the outer call too.
    if (outer !== null) this.memoizer.deletions.needsNotes = true;
    return this;
  }

  /** Itself or, once it has been entered, another like it. */
  unentered(): Call {
    const { memoizer, receiver, args, table, key, entryList } = this;
    return this.transaction === null ? this : new Call(memoizer, receiver, args, table, key, entryList);
  }

  findEntryList(): EntryList | null {
    if (this.entryList?.state !== EntryListState.Kept) this.entryList = this.table.index.find(this.key);
    return this.entryList;
  }

  /** Makes it the runner of its entry list until `close`. `findEntryList` must just have been called. */
  open(): EntryList {
    const entryList = this.table.hold(this.key, this.entryList);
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
    this.table.release(entryList);
  }

  /** Begins a check or a run, which has used nothing yet. */
  startGathering(): void {
    this.gathered = epoch;
    this.usesRepeated = 0;
  }

  get provenance(): Provenance {
    if (typeof this.gathered !== 'number') return this.gathered;
    const { deletions, shared } = this.memoizer;
    this.gathered = new Provenance(deletions, (this.entryList as EntryList).hash, this.gathered);
    if (shared !== null) this.gathered.listenTo(shared.log);
    for (const used of this.usesRepeated === 0 ? [] : (this.former?.provenance.uses?.slice(0, this.usesRepeated) ?? []))
      this.gathered.use(used);
    return this.gathered;
  }

  /** That of a run which has ended. */
  finalProvenance(): Provenance {
    const { gathered, former } = this;
    const isSame = typeof gathered === 'number' && former?.provenance.standsFor(this.usesRepeated, gathered);
    return isSame ? (former as CacheEntry).provenance : this.provenance;
  }

  /** The entry for a check or run that has ended: `former` if that has the same trace and provenance, or else a new one. */
  entryWith(
    trace: Trace,
    result: unknown,
    provenance: Provenance,
    inputs: Inputs | null,
    reuseTerms: ReuseTerms | null,
    ending: Ending = 'returned',
  ): CacheEntry {
    const { former } = this;
    if (former === null || former.trace !== trace || former.provenance !== provenance || reuseTerms !== null)
      return new CacheEntry(trace, result, provenance, inputs, reuseTerms, ending);
    former.result = result;
    former.inputs = inputs;
    return former;
  }

  use(provenance: Provenance): void {
    if (typeof this.gathered === 'number' && this.former?.provenance.hasUsed(this.usesRepeated, provenance))
      this.usesRepeated++;
    else this.provenance.use(provenance);
    // A search by hand may never be collected, and what it has used is then the outer call's.
    if (this.memoizer.style === 'by hand') this.outer?.use(provenance);
  }

  outerClaim(): SharedClaim | null {
    let { outer } = this;
    while (outer !== null && outer.claim === null) outer = outer.outer;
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
