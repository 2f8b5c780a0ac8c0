import { checkOutcome, Recording, type Transaction } from '../../../stm/src/recording.js';
import { type Child, type Entry, earlier } from '../cache/entry.js';
import { type Line, LineState } from '../cache/line.js';
import { BY_HAND, type Gathered, type Memoizer } from '../cache/memoizer.js';
import type { Table } from '../cache/table.js';
import { copyList } from '../content/copy.js';
import { CycleError } from '../errors.js';
import type { Claim } from '../shared/claims.js';
import { currentFlight } from './flight.js';
import { Search } from './search.js';

/** The synchronous memoized call that is being checked or computed, inside all the others. */
export let innermost: Call | null = null;

/** One synchronous call of a memoized function, from the search of its line to its result. */
export class Call implements Gathered {
  /** The call that made it. */
  outer: Call | null = null;
  argsBefore: readonly unknown[];
  /** The calls whose results, and not whose reads, the value policy will compare. */
  children: Child[] | null = null;
  expires: number | null = null;
  recording: Recording | null = null;
  /** Its right to compute for all threads. */
  claim: Claim | null = null;
  /** How many writes the transaction had made when it opened, or -1 unless it is open. */
  private writesBefore = -1;

  constructor(
    readonly memoizer: Memoizer,
    readonly receiver: unknown,
    readonly args: readonly unknown[],
    readonly table: Table,
    readonly key: readonly unknown[],
    /** Its line, if one has been found. An open call always has one. */
    public line: Line | null,
  ) {
    this.argsBefore = args;
  }

  static of(memoizer: Memoizer, receiver: unknown, args: readonly unknown[]): Call {
    return new Call(memoizer, receiver, args, memoizer.tableOf(receiver), memoizer.keyOf(receiver, args), null);
  }

  /** The entry that is valid by the versions of its boxes. */
  lookUp(transaction: Transaction): Entry | null {
    this.outer = innermost;
    if (this.line?.state !== LineState.Kept) this.line = this.table.index.find(this.key);
    return this.line?.findByVersion(transaction) ?? null;
  }

  /** Makes it the innermost call until `close`. Throws if the same call is under way on the same state. */
  open(transaction: Transaction): Line {
    const twin = this.line?.runner;
    if (twin instanceof Call && twin.writesBefore === transaction.writeCount) this.refuseCycle(transaction, twin);
    const line = this.table.hold(this.key, this.line);
    this.line = line;
    line.runner = innermost = this;
    this.writesBefore = transaction.writeCount;
    return line;
  }

  close(): void {
    if (this.writesBefore < 0) return;
    const line = this.line as Line;
    innermost = this.outer;
    this.writesBefore = -1;
    line.runner = null;
    this.table.release(line);
    this.claim?.release();
  }

  /** Answers it with a valid entry. */
  hit(transaction: Transaction, entry: Entry): unknown {
    this.table.countHit(this.line as Line);
    this.report(transaction, entry);
    entry.trace.replayEffects(transaction);
    return entry.borrowed === null || transaction.recorder === null ? entry.result : entry.resultToKeep(this.args);
  }

  /** Starts to record the run of its function, which `finish` or `abandon` ends. */
  start(transaction: Transaction): void {
    const { memoizer } = this;
    this.table.countMiss(this.line as Line);
    this.argsBefore = memoizer.remember(this.args);
    this.children = memoizer.settings.byValue ? [] : null;
    this.expires = null;
    this.recording = new Recording(transaction, memoizer.settings.writeBan);
  }

  finish(transaction: Transaction, result: unknown): unknown {
    const { memoizer } = this;
    const recording = this.recording as Recording;
    checkOutcome(transaction, result);
    const observed = memoizer.settings.byValue ? recording.observe() : null;
    const trace = recording.keep();
    this.recording = null;

    let entry: Entry | null = null;
    try {
      entry = memoizer.makeEntry(this, trace, result, observed);
    } finally {
      if (entry === null) trace.joinReads(transaction);
      else this.report(transaction, entry);
    }
    if (entry === null) {
      this.passExpiryOn(transaction, this.expires);
      return result;
    }
    this.table.add(this.line as Line, entry);
    this.claim?.publish(entry, transaction);
    return result;
  }

  /** Undoes the run after a throw. What it read still counts. */
  abandon(transaction: Transaction): void {
    const { recording } = this;
    if (recording === null) return;
    this.recording = null;
    this.memoizer.counters.uncacheable++;
    recording.undo();
    this.passExpiryOn(transaction, this.expires);
  }

  /** Makes whatever is being memoized around it expire no later than `expires`. */
  passExpiryOn({ recorder }: Transaction, expires: number | null): void {
    if (expires === null) return;
    const user = this.outer ?? currentFlight();
    if (user !== null) user.expires = earlier(user.expires, expires);
    for (let open = recorder; open instanceof Search; open = open.outer) open.expires = earlier(open.expires, expires);
  }

  /** Makes the entry's reads count in the enclosing call or transaction. */
  private report(transaction: Transaction, { trace, result, expires }: Entry): void {
    const { outer } = this;
    this.passExpiryOn(transaction, expires);
    // A child can be called again in place of comparing its reads only if it meets the state that its parent began in.
    const isRepeatable = trace.isQuiet() && this.memoizer.body !== BY_HAND && outer?.recording === transaction.recorder;
    if (!isRepeatable || outer.children === null || !outer.recording?.isQuiet()) {
      trace.joinReads(transaction);
    } else if (trace.reads.size > 0 || trace.assumptions.length > 0) {
      outer.children.push({
        callee: this.memoizer,
        receiver: this.memoizer.relevant(this.receiver),
        args: copyList(this.args),
        result,
      });
      outer.recording.joinUnobserved(trace);
    }
  }

  private refuseCycle(transaction: Transaction, twin: Call): void {
    const cycle: Call[] = [this];
    for (let call = this.outer; cycle.at(-1) !== twin; call = call.outer) {
      // The twin was left open by a stack overflow.
      if (call === null) return;
      cycle.push(call);
    }
    // A call that catches the error has a result that depends on where the cycle was entered.
    transaction.taints++;
    throw new CycleError(cycle.reverse().map((call) => call.memoizer.describe(call.args)));
  }
}
