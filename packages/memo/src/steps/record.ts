// The run of a call's function, as a recorded level of its transaction.
import { OptionError } from '@atom-stm/stm';
import { checkOutcome, type Observations, type Recording, shareCreations, type Trace } from '@atom-stm/stm/recording';
import { show } from '@atom-stm/stm/support';
import type { Child, EntryList } from '../cache/entry.js';
import { now } from '../cache/provenance.js';
import type { UncachedReason } from '../cache/stats.js';
import { copyList } from '../content/copy.js';
import { keepSeen } from '../ownership/changes-in-place.js';
import { isPlainData } from '../ownership/held-objects.js';
import type { Call } from './call.js';

/** What a run that has returned leaves, besides its trace. */
export interface Outcome {
  readonly result: unknown;
  readonly observed: Observations | null;
  /** The boxes that the run made, if they are shared with later callers or with its followers. Otherwise null. */
  readonly shared: Trace['made'] | null;
}

/** Is never added to: `report` makes a new array for the first child. */
const NO_CHILDREN: Child[] = [];

/** Called just before the function, when the call is open. */
export function startRun(call: Call, recording: Recording): void {
  const { byValue } = call.memoizer.settings;
  call.cache.countMiss(call.entryList as EntryList);
  if (call.wasRefused) call.memoizer.counters.noteReason('needed its own objects');
  const argsBefore = copyOfArguments(call);
  if (argsBefore !== (call.argsBefore ?? call.args)) call.argsBefore = argsBefore;
  call.children =
    byValue && (call.memoizer.style === 'plain' || call.memoizer.style === 'recursive') ? NO_CHILDREN : null;
  call.recording = recording;
  call.resetProvenance();
}

/** A list that later changes to the arguments do not reach. With the option `key`, only the key counts, so nothing is copied. */
export function copyOfArguments({ memoizer, args, key, entryList }: Call): readonly unknown[] {
  if (memoizer.settings.key !== null || key.length < args.length) return args;
  const isOwnKey = key === args && memoizer.settings.equals === null && entryList !== null;
  return isOwnKey ? (entryList.signature?.list ?? args) : copyList(args);
}

/** Called when the function has returned, before its recording ends. */
export function endRun(call: Call, result: unknown): Outcome {
  const { sharesCreations, byValue } = call.memoizer.settings;
  const recording = call.recording as Recording;
  const { transaction } = recording;
  checkOutcome(transaction, call.memoizer.style === 'by hand' ? undefined : result);
  startLifetime(call, result);

  const shared =
    transaction.tracing.reasons !== 0 && (sharesCreations || hidesCreations(call, result))
      ? shareCreations(recording)
      : null;
  if (shared !== null && !sharesCreations) transaction.markUncacheable('made a box');
  const observed = byValue && transaction.tracing.reasons === 0 ? recording.observe().map(transaction, keepSeen) : null;
  return { result, observed, shared };
}

/** Whether the run has followers, and its result is plain data, from which they cannot tell whose boxes it made. */
function hidesCreations({ pendingRun }: Call, result: unknown): boolean {
  return pendingRun != null && pendingRun.followers.size > 0 && isPlainData(result);
}

export function startLifetime(call: Call, result: unknown): void {
  const { ttl, name } = call.memoizer.settings;
  if (ttl === Infinity) return;
  const ms = typeof ttl === 'number' ? ttl : ttl(result);
  if (typeof ms !== 'number' || Number.isNaN(ms)) {
    throw new OptionError(`The 'ttl' function of ${name}() gave ${show(ms)}. Have it return a number of milliseconds.`);
  }
  if (ms < Infinity) call.provenance.expireBy(now() + ms);
}

/** Called when a run leaves no entry. The enclosing call still rests on what the run has used. */
export function dropRun(call: Call, reason: UncachedReason): void {
  const { provenance } = call;
  const { counters, settings } = call.memoizer;
  counters.noteUncacheable(reason);
  // A caller that catches the failure must not be cached for longer than `ttl`. A `ttl` function needs a result, so it
  // counts as 0.
  const lifetime = typeof settings.ttl === 'number' ? settings.ttl : 0;
  if ((reason === 'threw' || reason === 'retried') && lifetime < Infinity) provenance.expireBy(now() + lifetime);
  call.outer?.use(provenance);
  provenance.retire();
}
