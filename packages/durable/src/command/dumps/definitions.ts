// Reads a dump's first line, and turns the lines after it into the records of a checkpoint.
import { StoreError } from '@atom-stm/stm';
import { BoxKind, type Fields } from '@atom-stm/stm/replication';
import { Format, MIGRATIONS_ROOT, ROOTS_ID } from '../../format/codes.js';
import { checkFormat, formatForClass, formatForSortedKey, type StoredRecord } from '../../format/rows.js';
import { RecordWriter } from '../../format/writer.js';
import { checkClaimedFormat, checkKey, partsOf, rootsIn } from '../contents/layouts.js';
import type { Thing } from '../contents/thing.js';
import { malformed } from '../errors.js';
import { Decoder, excerptOf } from './decoder.js';
import { DUMP_VERSION } from './dump.js';
import { References } from './references.js';

/** The keys of each kind of line. The first key tells the kind. */
const LINES: readonly (readonly [required: readonly string[], optional: readonly string[]])[] = [
  [['key', 'value'], []],
  [['box', 'value'], ['name']],
  [['node', 'value'], ['name']],
  [['object', 'class', 'boxed', 'constants'], []],
  [['table'], ['name', 'count', 'seed']],
  [['freed'], []],
  [['piece', 'value'], []],
  [['end'], []],
];

export class Definitions {
  readonly references: References;
  hasEnded = false;
  private readonly decoder: Decoder;
  private writer = new RecordWriter();
  /** The tree whose entries may follow. */
  private tree: { readonly isSorted: boolean; lastKey?: unknown } | null = null;
  private lineNumber = 0;
  /** How many lines there have been, without the blank ones. */
  private lines = 1;

  constructor(readonly header: Header) {
    this.references = new References(header.nextId);
    this.decoder = new Decoder((id, kind) => this.references.refer(id, kind, this.lineNumber));
  }

  /** The size of the record so far. */
  get bytes(): number {
    return this.writer.out.length;
  }

  /** Returns the record so far, and starts a new one. */
  cut(): StoredRecord {
    const { mentioned, out } = this.writer;
    this.writer = new RecordWriter();
    return { ids: mentioned.map((thing) => (thing as Thing).id), bytes: out.bytes };
  }

  take(line: Fields, lineNumber: number): void {
    if (this.hasEnded) malformed('it follows the last line of the dump');
    this.lineNumber = lineNumber;
    const kind = kindOf(line);
    if (kind === 'key') this.addEntry(line);
    else if (kind === 'piece') this.decoder.addPiece(wholeNumber(line, 'piece', 1), line.value);
    else this.takeOutsideTree(kind, line);
    this.lines++;
  }

  private takeOutsideTree(kind: string, line: Fields): void {
    if (this.tree !== null) this.writer.endTree();
    this.tree = null;
    if (kind === 'freed') this.references.declareFreed(line.freed);
    else if (kind === 'end') this.end(wholeNumber(line, 'end', 0));
    else this.define(this.thingOf(kind, line), line);
  }

  private thingOf(kind: string, line: Fields): Thing {
    const { references, decoder } = this;
    if (kind === 'table') return this.treeOf(line);
    if (kind === 'object') {
      const thing = references.define(line.object, BoxKind.Object);
      const [boxed, constants] = [decoder.fields(line.boxed), decoder.fields(line.constants)];
      thing.object = { className: decoder.text(line.class), boxed, constants };
      return thing;
    }
    const thing = references.define(line[kind], kind === 'box' ? BoxKind.Value : BoxKind.Node);
    thing.value = decoder.value(line.value);
    return thing;
  }

  private treeOf(line: Fields): Thing {
    const root = this.references.define(line.table, BoxKind.SelfValidated);
    const count = 'count' in line ? this.references.define(line.count, BoxKind.SelfValidated) : undefined;
    const seed = 'seed' in line ? wholeNumber(line, 'seed', -(2 ** 31), 2 ** 31 - 1) : undefined;
    if (root.id === ROOTS_ID || count?.id === ROOTS_ID) malformed(`the id ${ROOTS_ID} is for the list of roots`);
    root.tree = { root, count, seed, entries: new Map() };
    this.tree = { isSorted: seed === undefined };
    return root;
  }

  private define(thing: Thing, line: Fields): void {
    if ('name' in line) thing.name = this.decoder.text(line.name);
    for (const part of partsOf(thing)) this.references.need(part);
    const isMigrated = thing.id === ROOTS_ID && rootsIn(thing).some(([name]) => name === MIGRATIONS_ROOT);
    if (isMigrated && this.header.format < Format.Migrated)
      malformed(`the heap has had migrations, and the first line claims format ${this.header.format}`);
    if (thing.kind === BoxKind.Object) checkClaimedFormat(this.header.format, formatForClass(thing.object.className));
    thing.writeTo(this.writer);
  }

  private addEntry(line: Fields): void {
    const tree = this.tree ?? malformed('an entry follows no table');
    const key = this.decoder.value(line.key);
    checkKey(key, tree.isSorted, tree.lastKey);
    if (tree.isSorted && (key as number) <= (tree.lastKey as number))
      malformed('the keys of a sorted table do not rise');
    if (tree.isSorted) checkClaimedFormat(this.header.format, formatForSortedKey(key));
    tree.lastKey = key;
    this.writer.entry(key, this.decoder.value(line.value));
  }

  private end(lines: number): void {
    if (lines !== this.lines) malformed(`"end" counts ${lines} lines before it, and there are ${this.lines}`);
    if (!this.references.hasRoots) malformed(`the dump ends without box ${ROOTS_ID}, the list of roots`);
    if (this.decoder.hasUnusedPieces) malformed('the dump ends with pieces that no value has used');
    this.hasEnded = true;
  }
}

function kindOf(line: Fields): string {
  const [required, optional] =
    LINES.find(([[kind]]) => kind in line) ?? malformed('it is no kind of line that a dump has');
  for (const key of required) if (!(key in line)) malformed(`it has no "${key}"`);
  for (const key in line)
    if (!required.includes(key) && !optional.includes(key)) malformed(`it has a stray key, ${excerptOf(key)}`);
  return required[0];
}

/** Far enough below 2^53 that a loaded heap can go on counting commits and ids. */
const LARGEST_COUNT = 2 ** 50;

export interface Header {
  readonly format: number;
  readonly commits: number;
  readonly nextId: number;
}

export function headerOf(line: Fields): Header {
  if (line.dump !== 'atom-stm') malformed('it is not the first line of a dump');
  const version = wholeNumber(line, 'version', 1);
  if (version > DUMP_VERSION) {
    const message = `The dump has version ${version}, and this atom-stm reads up to ${DUMP_VERSION}.`;
    throw new StoreError(`${message} Nothing was changed. Upgrade atom-stm.`, 'newer');
  }
  const format = wholeNumber(line, 'format', 1);
  checkFormat(format);
  return { format, commits: wholeNumber(line, 'commits', 0), nextId: wholeNumber(line, 'nextId', 2) };
}

function wholeNumber(line: Fields, key: string, least: number, most: number = LARGEST_COUNT): number {
  const value = line[key];
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  return malformed(`"${key}" is not a whole number from ${least} to ${most}`);
}
