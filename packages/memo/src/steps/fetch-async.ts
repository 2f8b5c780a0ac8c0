// An asynchronous call: use an entry, or follow the flight that is making one, or lead a flight.
import { type AsyncTransaction, type Forked, join, parentEnded, runFork, settle } from '../../../stm/src/recording.js';
import { type Entry, earlier } from '../cache/entry.js';
import type { Line } from '../cache/line.js';
import type { Memoizer } from '../cache/memoizer.js';
import type { Table } from '../cache/table.js';
import { copyList } from '../content/copy.js';
import { equal } from '../content/equal.js';
import { CycleError } from '../errors.js';
import { currentFlight, Flight, type Landing } from './flight.js';
import { recheck, recheckAlone } from './recheck.js';

/** A caller whose state differs from two leaders' runs the function itself, so that a crowd does not queue. */
const MAX_FLIGHTS_FOLLOWED = 2;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class AsyncCall {
  private readonly user: Flight | null = currentFlight();
  private readonly table: Table;
  private key: readonly unknown[];
  /** Copies, because the caller may change its arguments while this call waits. */
  private readonly keyBefore: readonly unknown[];
  private readonly argsBefore: readonly unknown[];

  constructor(
    private readonly memoizer: Memoizer,
    private readonly receiver: unknown,
    private args: readonly unknown[],
    private readonly transaction: AsyncTransaction,
  ) {
    this.table = memoizer.tableOf(receiver);
    this.key = memoizer.keyOf(receiver, args);
    this.keyBefore = copyList(this.key);
    this.argsBefore = this.key === args ? this.keyBefore : memoizer.remember(args);
  }

  async fetch(): Promise<unknown> {
    const { table, transaction } = this;
    for (let followed = 0; ; ) {
      if (transaction.resume() === null) throw parentEnded(transaction);
      const line = table.index.find(this.key);
      let entry = line === null ? null : this.lookUp(line);
      if (entry !== null) return this.hit(line as Line, entry);

      const flight = this.flightToFollow(line, followed);
      const landing = await (flight === null ? this.lead(table.hold(this.key, line)) : this.follow(flight));
      const { forked } = landing ?? {};
      this.restoreArguments();
      if (flight === null && forked != null) {
        if (join(transaction, forked)) return settle(transaction, forked);
        continue;
      }

      if (transaction.resume() === null) throw parentEnded(transaction);
      entry = landing?.entry == null ? null : this.validated(landing.entry);
      if (entry !== null) return this.hit(flight?.line ?? null, entry);
      if (flight === null || (forked != null && wasCancelled(forked, flight.args))) continue;
      if (forked != null && this.failsAlike(forked, flight)) return settle(transaction, forked);
      followed += landing === null ? MAX_FLIGHTS_FOLLOWED : 1;
    }
  }

  /** Goes on with the copies if the caller has changed the originals. */
  private restoreArguments(): void {
    if (!equal(this.args, this.argsBefore)) this.args = copyList(this.argsBefore);
    if (!equal(this.key, this.keyBefore)) this.key = this.keyBefore;
  }

  /** Whether the arguments still give the key that they gave at the call. Only a user's `key` can make them not. */
  private hasSameKey(): boolean {
    const { memoizer, receiver, args } = this;
    return memoizer.settings.key === null || equal(memoizer.keyOf(receiver, args), this.keyBefore);
  }

  private lookUp(line: Line): Entry | null {
    const { transaction } = this;
    const { settings } = this.memoizer;
    const entry = line.findByVersion(transaction);
    if (entry !== null || !settings.byValue) return entry;
    // The entries of a flight have no children, so the check ends at its first step.
    return recheck(transaction, line, settings, { expires: null }).next().value as Entry | null;
  }

  private validated(entry: Entry): Entry | null {
    if (entry.borrowed !== null && entry.isSpent()) return null;
    return entry.trace.holdsIn(this.transaction)
      ? entry
      : recheckAlone(this.transaction, entry, this.memoizer.settings);
  }

  private hit(line: Line | null, entry: Entry): unknown {
    const { trace, result, expires } = entry;
    if (line === null) this.memoizer.counters.hits++;
    else this.table.countHit(line);
    this.passExpiryOn(expires);
    trace.joinReads(this.transaction);
    trace.replayEffects(this.transaction);
    return this.user === null ? result : entry.resultToKeep(this.args);
  }

  /** Takes on the throw or the retry of another caller's run, if this caller's would have read the same. */
  private failsAlike({ ending, trace }: Forked<unknown>, { expires }: Flight): boolean {
    if (ending === 'returned' || !trace.repeatable || !trace.holdsIn(this.transaction)) return false;
    trace.joinReads(this.transaction);
    trace.replayEffects(this.transaction);
    this.passExpiryOn(expires);
    this.memoizer.counters.hits++;
    return true;
  }

  private flightToFollow(line: Line | null, followed: number): Flight | null {
    const { user, transaction } = this;
    const flight = line?.runner as Flight | null | undefined;
    if (flight == null) return null;
    if (user !== null && flight.dependsOn(user)) {
      // Waiting would deadlock. Running the function here reaches the cycle, if there is one, on a single path.
      const path = transaction.writeCount === 0 ? user.pathFrom(line as Line) : null;
      if (path === null) return null;
      transaction.taints++;
      throw new CycleError([...path, path[0]].map(({ memoizer, args }) => memoizer.describe(args)));
    }
    return followed < MAX_FLIGHTS_FOLLOWED && (flight.recording?.mayHoldIn(transaction) ?? true) ? flight : null;
  }

  /** Null if `maxWait` passes first. */
  private follow(flight: Flight): Promise<Landing | null> {
    const { maxWait = Infinity } = this.memoizer.settings;
    this.user?.needs.add(flight);
    if (maxWait > LONGEST_TIMER_MS) return flight.landing;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, maxWait, null);
      flight.landing.then(resolve).finally(() => clearTimeout(timer));
    });
  }

  private async lead(line: Line): Promise<Landing> {
    const { memoizer, table, transaction } = this;
    const flight = new Flight(memoizer, this.args, this.argsBefore, line);
    let landing: Landing = { entry: null, forked: null };
    line.runner = flight;
    try {
      const outerClaim = this.user?.nearestClaim() ?? null;
      flight.claim = memoizer.shared?.claimFor(memoizer.relevant(this.receiver), this.key, outerClaim) ?? null;
      let entry = flight.claim?.obtainAsync(transaction) ?? null;
      // With nobody to wait for, the function starts at once, as it would if it were not memoized.
      if (entry instanceof Promise) {
        entry = await entry;
        this.restoreArguments();
        flight.args = this.args;
      }
      if (entry !== null) landing = { entry, forked: null };
      else if (!transaction.hasEnded) landing = await this.run(flight);
      if (landing.entry !== null) table.add(line, landing.entry);
      return landing;
    } finally {
      if (line.runner === flight) line.runner = null;
      table.release(line);
      flight.land(landing);
      flight.claim?.release();
    }
  }

  /** The run is a fork that no signal cuts short, so it goes on for the other callers if this one is cancelled. */
  private async run(flight: Flight): Promise<Landing> {
    const { memoizer, receiver, args } = this;
    const { byValue, writeBan } = memoizer.settings;
    this.table.countMiss(flight.line);
    let observed = null;
    const forked = await runFork(
      this.transaction,
      async (fork, recording) => {
        fork.owner = flight;
        // Its other callers have not given up when this one has.
        fork.deadline = null;
        flight.recording = recording;
        const result = await memoizer.body.apply(receiver, args as never);
        if (byValue) observed = recording.observe();
        return result;
      },
      writeBan,
      null,
    );
    const isResultOfKey = forked.ending === 'returned' && this.hasSameKey();
    const entry = isResultOfKey ? memoizer.makeEntry(flight, forked.trace, forked.value, observed) : null;
    if (!isResultOfKey) memoizer.counters.uncacheable++;
    // Without an entry, the caller's next attempt would start again what this run has left behind.
    if (entry === null) forked.fork.outer = this.transaction;
    else flight.claim?.publish(entry, null);
    this.passExpiryOn(entry?.expires ?? flight.expires);
    return { entry, forked };
  }

  private passExpiryOn(expires: number | null): void {
    if (this.user !== null) this.user.expires = earlier(this.user.expires, expires);
  }
}

/** Whether a run failed because its own caller gave up, which says nothing about the others. */
function wasCancelled({ ending, value }: Forked<unknown>, args: readonly unknown[]): boolean {
  const isAborted = (signal: unknown): boolean => signal instanceof AbortSignal && signal.aborted;
  const hasAborted = (arg: unknown): boolean =>
    isAborted(arg) || (Object(arg) === arg && isAborted(Object.getOwnPropertyDescriptor(arg, 'signal')?.value));
  return ending === 'threw' && (args.some(hasAborted) || (value as Error | null)?.name === 'AbortError');
}
