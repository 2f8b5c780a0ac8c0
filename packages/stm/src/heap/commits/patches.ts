// A page of a collection is a flat array, and a commit usually changes one entry of it. Its new body is then a patch: a
// splice of the body before, which stays alive beneath it. Once the patches weigh as much as the whole body at the
// bottom, the page is written whole again. So a write costs a constant times what it changes, and a page twice its size.
import { Decoder, type Resolver } from '../../codec/decoder.js';
import { Tag, Word } from '../../codec/tags.js';
import type { BoxKind, VBox } from '../../core/vbox.js';
import { gather, isChain, markDead, overheadOf } from '../memory/blocks.js';
import { Body, type Memory } from '../memory/layout.js';

/** The arguments of a `splice`. */
export type Splice = [at: number, removed: number, ...items: unknown[]];

/** A shorter page is no dearer to write whole. */
const SHORTEST_PAGE = 16;

/** A longer item is not removed by a patch, since it would stay in the body beneath until the page is written whole. */
const LONGEST_REMOVED = 256;

/** The splice that turns one value of a page into the next, or null if that would save little. */
export function spliceBetween(before: unknown, after: unknown): Splice | null {
  if (!Array.isArray(before) || !Array.isArray(after) || after.length < SHORTEST_PAGE) return null;
  const shorter = Math.min(before.length, after.length);
  let start = 0;
  while (start < shorter && Object.is(before[start], after[start])) start++;
  let tail = 0;
  while (start + tail < shorter && Object.is(before[before.length - 1 - tail], after[after.length - 1 - tail])) tail++;
  if (2 * (start + tail) < after.length) return null;
  for (let at = start; at < before.length - tail; at++) if (isLong(before[at])) return null;
  const splice: Splice = [start, before.length - start - tail];
  for (let at = start; at < after.length - tail; at++) splice.push(after[at]);
  return splice;
}

function isLong(item: unknown): boolean {
  if (typeof item === 'bigint') return BigInt.asIntN(8 * LONGEST_REMOVED, item) !== item;
  return typeof item === 'string' && item.length > LONGEST_REMOVED;
}

export function isPatch({ words }: Memory, body: number): boolean {
  return (words[body + Body.Value] & Word.TagMask) === Tag.Patch;
}

/** The most that a patch on `body` may weigh, with all that is beneath it. */
export function weightLimitOn(memory: Memory, body: number): number {
  const { words } = memory;
  if (isPatch(memory, body)) return words[body + Body.Value] >> Word.TagBits;
  return Math.min(2 * words[body + Body.Weight], 2 ** 26);
}

/** The body beneath a patch, or 0 for a whole one. */
function beneath(memory: Memory, body: number): number {
  return isPatch(memory, body) ? memory.words[body + Body.Previous] : 0;
}

export function markAllDead(memory: Memory, top: number, version: number): void {
  for (let body = top; body !== 0; body = beneath(memory, body)) markDead(memory, body, version);
}

export function overheadOfAll(memory: Memory, top: number): number {
  let overhead = 0;
  for (let body = top; body !== 0; body = beneath(memory, body)) overhead += overheadOf(memory, body);
  return overhead;
}

/** A reference that a later patch may remove. Resolving it could fail, for want of its class. */
class Unresolved {
  constructor(readonly reference: [cell: number, serial: number, kind: BoxKind, name: string | undefined]) {}
}

const LATER: Resolver = { hasEmptyObjects: false, resolve: (...reference) => new Unresolved(reference) };

/** The page that the patch `top` makes. It decodes only what is newer than the value that `page` has cached. */
export function applyPatches(memory: Memory, top: number, page: VBox, resolver: Resolver): unknown[] {
  const bodies: number[] = [];
  let body = top;
  for (; body !== 0 && memory.versionOf(body) !== page.version; body = beneath(memory, body)) bodies.push(body);

  const each = bodies.length === 1 ? resolver : LATER;
  let items = body === 0 ? decode(memory, bodies.pop() as number, each) : (page.value as unknown[]);
  while (bodies.length > 0) items = items.toSpliced(...(decode(memory, bodies.pop() as number, each) as Splice));
  if (each === resolver) return items;
  for (let at = 0; at < items.length; at++) {
    const item = items[at];
    if (item instanceof Unresolved) items[at] = resolver.resolve(...item.reference);
  }
  return items;
}

function decode(memory: Memory, body: number, resolver: Resolver): unknown[] {
  const start = isPatch(memory, body) ? Body.Value + 1 : Body.Value;
  if (isChain(memory, body))
    return new Decoder(gather(memory, body), start, resolver, memory.shapes).unfrozen() as unknown[];
  return new Decoder(memory.words, body + start, resolver, memory.shapes).unfrozen() as unknown[];
}
