import fastDeepEqual from 'fast-deep-equal';
import type { Equals } from '../../../stm/src/recording.js';
import { copyList } from '../content/copy.js';
import { equal } from '../content/equal.js';
import { hasher, mix } from '../content/hash.js';
import { Kind, kindOf } from '../content/kinds.js';
import type { MemoStore } from '../options.js';
import { Line, LineState, type Signature } from './line.js';

type Lines = Pick<Map<unknown, Line>, 'get' | 'set' | 'delete'>;

const NO_ARGUMENTS = Symbol('no arguments');

/** The id of a list that is short enough to have one without hashing. */
export function directIdOf(length: number, first: unknown): unknown {
  return length === 0 ? NO_ARGUMENTS : first;
}

/** Finds the line of an argument list. One that is empty, one primitive or one opaque object needs no hash. */
export class LineIndex {
  private readonly kept: Lines;
  /** A user's store sees only lines that have entries. */
  private readonly pending: Lines;
  private readonly owner: object = {};
  private readonly hashesAll: boolean;

  /** `salt` keeps the ids of the tables of many receivers apart in one store. */
  constructor(
    store: MemoStore | null,
    private readonly equals: Equals | null,
    private readonly salt: number,
  ) {
    this.pending = new Map();
    this.kept = (store as Lines | null) ?? this.pending;
    this.hashesAll = equals !== null || (store !== null && salt !== 0);
  }

  find(key: readonly unknown[]): Line | null {
    if (!this.isDirect(key)) return this.search(this.hash(key), key);
    const id = directIdOf(key.length, key[0]);
    return this.findQuickly(id) ?? this.search(id, null);
  }

  /** Finds most lines that need no hash, and nothing for any other argument. */
  findQuickly(id: unknown): Line | null {
    const line = this.kept.get(id);
    return line != null && line.signature === null && line.owner === this.owner && !Object.is(id, -0) ? line : null;
  }

  /** Makes a pending line, with its own copy of the arguments. */
  create(key: readonly unknown[]): Line {
    const line = this.isDirect(key)
      ? new Line(this.owner, directIdOf(key.length, key[0]), null)
      : new Line(this.owner, this.hash(key), this.signatureOf(key));
    this.link(line);
    return line;
  }

  move(line: Line, state: LineState): void {
    const isRehoused = state === LineState.Gone || this.kept !== this.pending;
    if (isRehoused) this.unlink(line);
    line.state = state;
    if (isRehoused && state !== LineState.Gone) this.link(line);
  }

  /** `key` has just been hashed. */
  private signatureOf(key: readonly unknown[]): Signature {
    return { isTame: hasher.wasTame, list: copyList(key), originals: this.equals === null ? null : key };
  }

  private isDirect(key: readonly unknown[]): boolean {
    if (key.length > 1 || this.hashesAll) return false;
    const value = key[0];
    // A Map takes -0 for 0.
    return typeof value === 'object' ? kindOf(value) === Kind.Opaque : !Object.is(value, -0);
  }

  private hash(key: readonly unknown[]): number {
    // Nothing is known of a user's equality, so lists of one length must all be compared.
    const hash = this.equals === null ? hasher.hash(key) : key.length;
    return this.salt === 0 ? hash : mix(hash, this.salt) >> 2;
  }

  private search(id: unknown, key: readonly unknown[] | null): Line | null {
    const isTame = hasher.wasTame;
    const line = this.searchIn(this.kept, id, key, isTame);
    return line !== null || this.kept === this.pending ? line : this.searchIn(this.pending, id, key, isTame);
  }

  private searchIn(lines: Lines, id: unknown, key: readonly unknown[] | null, isTame: boolean): Line | null {
    for (let line = lines.get(id) ?? null; line !== null; line = line.collision) {
      const { owner, signature } = line;
      if (owner !== this.owner || (signature === null) !== (key === null)) continue;
      if (signature === null || this.matches(signature, key as unknown[], isTame)) return line;
    }
    return null;
  }

  private matches({ list, originals, isTame }: Signature, key: readonly unknown[], isKeyTame: boolean): boolean {
    if (list.length !== key.length) return false;
    const same = this.equals ?? (isTame && isKeyTame ? fastDeepEqual : equal);
    for (let index = 0; index < key.length; index++) {
      if (same(list[index], key[index])) continue;
      if (originals === null || Object.is(originals[index], list[index])) return false;
      if (!same(originals[index], key[index]) || !equal(originals[index], list[index])) return false;
    }
    return true;
  }

  private homeOf(line: Line): Lines {
    return line.state === LineState.Kept ? this.kept : this.pending;
  }

  private link(line: Line): void {
    const home = this.homeOf(line);
    line.collision = home.get(line.id) ?? null;
    home.set(line.id, line);
  }

  private unlink(line: Line): void {
    const home = this.homeOf(line);
    let before = home.get(line.id) ?? null;
    if (before === line) {
      if (line.collision === null) home.delete(line.id);
      else home.set(line.id, line.collision);
      return;
    }
    while (before !== null && before.collision !== line) before = before.collision;
    if (before !== null) before.collision = line.collision;
  }
}
