// Making what a call has returned and written safe to give to other callers: what is new is frozen, and what is the
// caller's own is left alone and never passed on.

import type { Trace } from '@atom-stm/stm/recording';
import { Copier } from '../content/copy.js';
import { isKnownImmutable } from '../content/hash.js';
import { isObject, Kind, kindOf, partsOf } from '../content/kinds.js';
import type { Settings } from '../options.js';
import { ShallowCopy } from './changes-in-place.js';
import { HeldObjects, isFrozenResult, isSafeToShare, Reachable } from './held-objects.js';
import { CopyForOthers, type ReuseTerms, Substitution, type Values, WhileUnchanged } from './reuse-terms.js';

export interface Caller {
  readonly receiver: unknown;
  readonly args: readonly unknown[];
  /** The copies that the calls within one outermost call have made of their results, so that each part is copied once. */
  resultCopies(): Map<object, object>;
}

/** Returns the terms on which others may use the entry, or null if it holds nothing of this caller's. */
export function safeguard(caller: Caller, settings: Settings, result: unknown, trace: Trace): ReuseTerms | null {
  const { effects, reads } = trace;
  if (!isObject(result) && typeof result !== 'function' && effects === null && !reads.hasObjectKeys) return null;
  const values = [result, ...trace.localValues()];
  const isByContent = settings.key === null && settings.equals === null;
  const reuseTerms = (isByContent ? termsByContent : termsByKey)(caller, settings, values, trace);
  const written = values.slice(1).filter(isObject);
  const shallowCopy = written.length === 0 ? null : ShallowCopy.of(written, new Reachable(caller.args).objects);
  return shallowCopy === null ? reuseTerms : new WhileUnchanged(reuseTerms, values, shallowCopy);
}

function termsByContent(
  { receiver, args }: Caller,
  { freeze }: Settings,
  values: Values,
  trace: Trace,
): ReuseTerms | null {
  const [own, identical] = splitArguments(args);
  const functions = args.filter((argument) => typeof argument === 'function');
  // Every caller of the entry has these very objects, so what they lead to needs no copy. It must only stay unfrozen.
  const behind = new Reachable(
    freeze && kindOf(values[0]) !== Kind.Opaque ? [receiver, ...functions, ...identical] : [],
  );

  let reuseTerms: ReuseTerms | null = null;
  if (own.size > 0) {
    const held = new HeldObjects(values, (object) => own.has(object));
    const instances = [...held.instances].filter((instance) => !identical.has(instance));
    const needsSameObjects =
      held.hasFunctions ||
      sharesBytes(held.containers, own) ||
      trace.holdsFunctions() ||
      meets(new Reachable(instances, true, 4 * own.size).objects, own) ||
      trace.looksUpAny(own);
    const watched = instances.length > 0 ? args : null;
    if (needsSameObjects) reuseTerms = new Substitution(args, values, [...own], null, null);
    else if (held.foreign.size > 0 || watched !== null) {
      reuseTerms = new Substitution(args, values, [...held.foreign], held.pathsTo(held.foreign), watched);
    } else if (!freeze && values.length === 1) held.remember();
  }
  if (!freeze || !behind.isComplete) return reuseTerms;
  const isForeign = (object: object): boolean =>
    own.has(object) || (behind.objects.has(object) && kindOf(object) !== Kind.Opaque);
  const returned = new HeldObjects([values[0]], isForeign, isFrozenResult);
  returned.freeze();
  // An instance that was passed in may hold an argument of an enclosing call. That call must then search this result too.
  if (reuseTerms === null) returned.remember(meets(returned.instances, behind.objects));
  return reuseTerms;
}

/** The user has given `key` or `equals` to spare the cache a walk over the arguments, so this looks at only a few of their parts. */
function termsByKey(caller: Caller, { freeze }: Settings, values: Values, trace: Trace): ReuseTerms | null {
  const { receiver, args } = caller;
  const own = new Reachable(args);
  const behind = new Reachable(freeze && kindOf(values[0]) !== Kind.Opaque ? [receiver] : []);
  if (own.objects.size === 0 && !(freeze && behind.isComplete)) return null;
  const copies = own.objects.size === 0 ? new Map<object, object>() : caller.resultCopies();
  const isOwn = (object: object): boolean => own.objects.has(object) || copies.has(object);
  const returned = new HeldObjects([values[0]], (object) => isOwn(object) || behind.objects.has(object));
  const written = new HeldObjects(values.slice(1), isOwn);
  const mayHoldOwn = ({ foreign, containers }: HeldObjects): boolean =>
    [...foreign].some(isOwn) || (!own.isComplete && containers.size > 0) || sharesBytes(containers, own.objects);

  let reuseTerms: ReuseTerms | null = null;
  if (own.objects.size > 0) {
    const data = new Set([...own.objects].filter((object) => kindOf(object) !== Kind.Opaque || args.includes(object)));
    const needsSameObjects =
      trace.holdsFunctions() ||
      mayHoldOwn(written) ||
      [...returned.foreign].some((object) => isOwn(object) && kindOf(object) === Kind.Opaque) ||
      meets(new Reachable([...returned.instances, ...written.instances], true).objects, data) ||
      trace.looksUpAny(own.objects);
    if (needsSameObjects) reuseTerms = new CopyForOthers(args, values, null);
    else if (mayHoldOwn(returned))
      reuseTerms = new CopyForOthers(args, values, values.with(0, detach(values[0], copies, freeze)));
  }
  if (!freeze || !own.isComplete || !behind.isComplete) return reuseTerms;
  returned.freeze();
  if (reuseTerms === null) returned.remember();
  return reuseTerms;
}

function detach(result: unknown, copies: Map<object, object>, freeze: boolean): unknown {
  const copier = new Copier((part) => copies.get(part) ?? (isSafeToShare(part) ? part : undefined));
  const [copy] = copier.copyList([result]);
  const fresh = new Set(copier.copies.values());
  const isOlder = (part: object): boolean => !fresh.has(part);
  if (freeze) new HeldObjects([copy], () => false, isOlder).freeze();
  for (const [original, part] of copier.copies) copies.set(original, part);
  return copy;
}

/** `own` has the parts of `args` that compare by content and can change. `identical` has the other objects that those hold. */
function splitArguments(args: readonly unknown[]): [own: Set<object>, identical: Set<object>] {
  const [own, identical] = [new Set<object>(), new Set<object>()];
  const add = (parts: readonly unknown[]): void => {
    for (const part of parts)
      if (isObject(part)) (kindOf(part) === Kind.Opaque || isKnownImmutable(part) ? identical : own).add(part);
  };
  add(args);
  for (const part of own) add(partsOf(part, kindOf(part)));
  return [own, identical];
}

/** Whether a typed array among `some` is a view of the memory of one among `others`. Small Buffers share a pool. */
function sharesBytes(some: ReadonlySet<object>, others: ReadonlySet<object>): boolean {
  const views = [...some].filter(ArrayBuffer.isView);
  if (views.length === 0) return false;
  const spans = new Map<ArrayBufferLike, [start: number, end: number]>();
  for (const { buffer, byteOffset, byteLength } of [...others].filter(ArrayBuffer.isView)) {
    const [start, end] = spans.get(buffer) ?? [Infinity, 0];
    spans.set(buffer, [Math.min(start, byteOffset), Math.max(end, byteOffset + byteLength)]);
  }
  return views.some(({ buffer, byteOffset, byteLength }) => {
    const [start, end] = spans.get(buffer) ?? [Infinity, 0];
    return byteOffset < end && byteOffset + byteLength > start;
  });
}

function meets(some: ReadonlySet<object>, others: ReadonlySet<object>): boolean {
  for (const object of some) if (others.has(object)) return true;
  return false;
}
