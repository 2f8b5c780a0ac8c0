// What takes a heap's memory. Each cell counts once, for the first way that leads to it.
import { BoxKind } from '../../core/vbox.js';
import { performance } from '../../platform.js';
import type { Parts } from '../collector/parts.js';
import { type Reference, Scanner } from '../collector/scanner.js';
import { bodyAt } from '../reads/cells.js';
import { Body, CELL_WORDS, Header } from './layout.js';

/** A part of a heap's live data. */
export interface HeapShare {
  /** The class, name or root, or `undefined` for all that has none. */
  readonly name: string | undefined;
  /** Its part of `liveBytes`. */
  readonly bytes: number;
  /** How many objects, collections and other boxes it has. Fields and the parts of a collection do not count. */
  readonly count: number;
}

/** A heap's live data, divided in three ways. Each list has the largest first, and adds up to `liveBytes`. */
export interface HeapUsage {
  /** Objects with their boxed fields, and collections with their parts and plain values. Other boxes have no class. */
  readonly byClass: readonly HeapShare[];
  /** Boxes and collections by their names, which for a field is `Class.field`. An object's constants go by its class. */
  readonly byName: readonly HeapShare[];
  /** By the first root that leads to it. What has none is held by a thread, or is garbage. */
  readonly byRoot: readonly HeapShare[];
}

type Label = string | undefined;
/** A reference, and the class of the object that it is a part of. */
type Lead = readonly [Reference, owner: Label];

const OWN_CLASSES = /^atom-stm\./;

/** Each box may have a name of its own, and an error must not need memory for them all. */
const MOST_LABELS_FOR_ERROR = 8192;

/** With more than `mostLabels` in a list, the small ones are left out. */
export function usageOf(parts: Parts, mostLabels = Infinity): HeapUsage {
  const snapshot = parts.store.pin();
  try {
    return new Breakdown(parts, snapshot, mostLabels).make();
  } finally {
    parts.store.unpin(snapshot);
  }
}

const described = new WeakMap<object, { readonly text: string; readonly until: number }>();

/** A sentence for an error. Making it reads the whole heap, so it is reused for ten times as long as that took. */
export function describeLargest(parts: Parts): string {
  const start = performance.now();
  const known = described.get(parts);
  if (known !== undefined && start < known.until) return known.text;
  const { byClass, byName, byRoot } = usageOf(parts, MOST_LABELS_FOR_ERROR);
  const largest = (kind: string, [{ name, bytes }]: readonly HeapShare[]): string =>
    `${name === undefined ? `what has no ${kind}` : `the ${kind} '${name}'`} (${bytes.toLocaleString('en-US')} bytes)`;
  const list = `${largest('class', byClass)}, ${largest('name', byName)} and ${largest('root', byRoot)}`;
  const text = `The largest are ${list}: see heap.usage().`;
  described.set(parts, { text, until: start + 11 * (performance.now() - start) });
  return text;
}

class Breakdown {
  private readonly isCounted: Uint8Array;
  private readonly tallies: readonly Tally[];
  private readonly scanner: Scanner;
  private found: Reference[] = [];

  constructor(
    private readonly parts: Parts,
    private readonly snapshot: number,
    mostLabels: number,
  ) {
    this.tallies = Array.from({ length: 3 }, () => new Tally(mostLabels));
    this.isCounted = new Uint8Array(parts.memory.cellsEnd());
    this.scanner = new Scanner(parts.memory, (...reference) => this.found.push(reference), true);
  }

  make(): HeapUsage {
    const { header } = this.parts.memory;
    const list: Reference = [header[Header.RootsCell], header[Header.RootsSerial], BoxKind.Node, 'roots'];
    this.count(
      [[header[Header.IndexedCell], header[Header.IndexedSerial], BoxKind.Node, 'roots'], undefined],
      undefined,
    );
    // The box of a root has its name.
    for (const [root] of this.count([list, undefined], undefined)) this.follow([root, undefined], root[3]);
    for (const reference of this.unrooted()) this.follow([reference, undefined], undefined);
    const [byClass, byName, byRoot] = this.tallies.map((tally) => tally.shares());
    return { byClass, byName, byRoot };
  }

  /**
   * The cells that no root leads to, objects first. A cell's kind and name come from a reference to it, or from this
   * thread's box.
   */
  private unrooted(): Reference[] {
    const { memory, views } = this.parts;
    const best = new Map<number, Reference>();
    for (let cell = 1; cell < this.isCounted.length; cell++) {
      const serial = Atomics.load(memory.serials, cell);
      const body = this.bodyOf([cell, serial, BoxKind.Value, undefined]);
      if (body === 0) continue;
      const box = views.at(cell);
      const isKnown = box?.serial === serial;
      if (!best.has(cell))
        best.set(cell, [cell, serial, isKnown ? box.kind : BoxKind.Value, isKnown ? box.name : undefined]);
      for (const reference of this.referencesIn(body))
        if (this.bodyOf(reference) !== 0) best.set(reference[0], reference);
    }
    const isObject = (reference: Reference): boolean => reference[2] === BoxKind.Object;
    return [...best.values()].sort((a, b) => Number(isObject(b)) - Number(isObject(a)));
  }

  private follow(first: Lead, root: Label): void {
    const leads = [first];
    while (leads.length > 0) for (const lead of this.count(leads.pop() as Lead, root)) leads.push(lead);
  }

  /** Counts a cell, unless it is counted already, and returns its references. */
  private count([reference, owner]: Lead, root: Label): Lead[] {
    const body = this.bodyOf(reference);
    if (body === 0) return [];
    const [cell, , kind, name] = reference;
    this.isCounted[cell] = 1;
    const references = this.referencesIn(body);
    const className = kind === BoxKind.Object ? this.scanner.firstText(body).replace(OWN_CLASSES, '') : owner;
    // A collection goes by the name of its parts.
    const part = kind === BoxKind.Object ? references.find(isPartOfCollection) : undefined;
    const bytes = 4 * (this.parts.memory.words[body + Body.Weight] + CELL_WORDS);
    const count = kind === BoxKind.Object || (kind === BoxKind.Value && owner === undefined) ? 1 : 0;
    const labels = [className, kind === BoxKind.Object ? (part?.[3] ?? className) : name, root];
    for (const [index, tally] of this.tallies.entries()) tally.add(labels[index], bytes, count);
    return references.map((each) => [
      each,
      kind === BoxKind.Object || isPartOfCollection(each) ? className : undefined,
    ]);
  }

  /** 0 if the cell is counted already, or is not in the snapshot. */
  private bodyOf([cell, serial]: Reference): number {
    const { memory } = this.parts;
    const body = this.isCounted[cell] === 0 ? bodyAt(memory, cell, serial, this.snapshot) : 0;
    return body !== 0 && memory.versionOf(body) <= this.snapshot ? body : 0;
  }

  private referencesIn(body: number): Reference[] {
    this.found = [];
    this.scanner.open(body);
    this.scanner.scan(Infinity);
    return this.found;
  }
}

function isPartOfCollection([, , kind]: Reference): boolean {
  return kind === BoxKind.Node || kind === BoxKind.SelfValidated;
}

class Tally {
  private readonly byLabel = new Map<Label, { name: Label; bytes: number; count: number }>();

  constructor(private readonly mostLabels: number) {}

  add(name: Label, bytes: number, count: number): void {
    const share = this.byLabel.get(name) ?? { name, bytes: 0, count: 0 };
    share.bytes += bytes;
    share.count += count;
    this.byLabel.set(name, share);
    if (this.byLabel.size > this.mostLabels)
      for (const small of this.shares().slice(this.mostLabels / 2)) this.byLabel.delete(small.name);
  }

  shares(): HeapShare[] {
    return [...this.byLabel.values()].sort((a, b) => b.bytes - a.bytes);
  }
}
