import { OptionError } from '@atom-stm/stm';
import { show } from '@atom-stm/stm/support';
import fastDeepEqual from 'fast-deep-equal';
import { copyList } from '../content/copy.js';
import { type Equals, equal } from '../content/equal.js';
import { hasher, LONGEST_HASHED, mix, Trait } from '../content/hash.js';
import { Kind, kindOf } from '../content/kinds.js';
import type { MemoStore } from '../options.js';
import { EntryList, EntryListState, type Signature } from './entry.js';

type EntryLists = Pick<Map<unknown, EntryList>, 'get' | 'set' | 'delete'>;

const NO_ARGUMENTS = Symbol('no arguments');
/** V8 hashes only the length of a long string. So only this many may be ids themselves, or share the hash of a sample. */
const FEW = 4;
/** A key with more parts than this shares the copies of its arguments with other entry lists. */
const LARGE = 256;
const lastCopies = new WeakMap<object, unknown>();
let lastSerial = 0;

/** The id of a key with no argument or one, which needs no hashing. */
export function directIdOf(length: number, first: unknown): unknown {
  return length === 0 ? NO_ARGUMENTS : first;
}

/** Finds the entry list of a key. A key that is empty, one primitive or one opaque object needs no hash. */
export class EntryListIndex {
  private readonly kept: EntryLists;
  /** The entry lists that have no entries yet. Without a user's store, which must not see them, this is `kept` itself. */
  private readonly pending: EntryLists;
  private readonly owner: object = {};
  private readonly hashesAll: boolean;
  /** How many entry lists have been made for a key that is one long string. */
  private longIds = 0;
  /** Whether any entry list has an id for which long strings were hashed in full. */
  private hasFullIds = false;

  /** The entry list of the empty key, unless a user's store has it. */
  private ofEmptyKey: EntryList | null = null;

  /** Several receivers may use one store. `salt` keeps their ids apart. */
  constructor(
    store: MemoStore | null,
    private readonly equals: Equals | null,
    private readonly salt: number,
  ) {
    this.pending = new Map();
    this.kept = store === null ? this.pending : checked(store as EntryLists);
    this.hashesAll = equals !== null || (store !== null && salt !== 0);
  }

  find(key: readonly unknown[]): EntryList | null {
    if (this.isDirect(key)) {
      const id = directIdOf(key.length, key[0]);
      const entryList = this.findQuickly(id) ?? this.search(id, null, 0);
      if (entryList !== null || !isLong(id)) return entryList;
    }
    if (this.equals !== null) return this.search(this.salted(key.length), key, 0);
    const hash = hasher.hash(key);
    const { traits } = hasher;
    const entryList = this.search(this.salted(hash), key, traits);
    return entryList !== null || !this.hasFullIds || (traits & Trait.Sampled) === 0
      ? entryList
      : this.search(this.salted(hasher.hash(key, false)), key, traits);
  }

  /** Finds most entry lists whose key needs no hash. Gives null for any other. */
  findQuickly(id: unknown): EntryList | null {
    if (this.ofEmptyKey !== null && id === NO_ARGUMENTS) return this.ofEmptyKey;
    const entryList = this.kept.get(id);
    return entryList != null && entryList.signature === null && entryList.owner === this.owner && !Object.is(id, -0)
      ? entryList
      : null;
  }

  /** Makes a pending entry list, with its own copy of the arguments. */
  create(key: readonly unknown[]): EntryList {
    const entryList = this.entryListOf(key);
    this.link(entryList);
    return entryList;
  }

  move(entryList: EntryList, state: EntryListState): void {
    const changesMap = state === EntryListState.Gone || this.kept !== this.pending;
    if (changesMap) this.unlink(entryList);
    entryList.state = state;
    if (changesMap && state !== EntryListState.Gone) this.link(entryList);
  }

  private entryListOf(key: readonly unknown[]): EntryList {
    const { owner } = this;
    // A user's equality has no hash that agrees with it, so all keys of one length must be compared.
    if (this.equals !== null) {
      const signature = { list: copyList(key), traits: 0, originals: key };
      return new EntryList(owner, this.salted(key.length), signature, ++lastSerial);
    }
    const hash = hasher.hash(key);
    const { traits, size } = hasher;
    if (this.isDirect(key) && !(isLong(key[0]) && this.longIds++ >= FEW)) {
      return new EntryList(owner, directIdOf(key.length, key[0]), null, hash);
    }
    const isCrowded = (traits & Trait.Sampled) !== 0 && this.countAt(this.salted(hash)) >= FEW;
    this.hasFullIds ||= isCrowded;
    const id = this.salted(isCrowded ? hasher.hash(key, false) : hash);
    const list = (traits & Trait.Mutable) === 0 ? key : size > LARGE ? key.map(sharedCopyOf) : copyList(key);
    return new EntryList(owner, id, { list, traits, originals: null }, hash);
  }

  private countAt(id: number): number {
    let count = 0;
    for (let entryList = this.kept.get(id) ?? null; entryList !== null; entryList = entryList.collision) count++;
    return count;
  }

  private isDirect(key: readonly unknown[]): boolean {
    if (key.length > 1 || this.hashesAll) return false;
    const value = key[0];
    // A Map takes -0 for 0.
    return typeof value === 'object' ? kindOf(value) === Kind.Opaque : !Object.is(value, -0);
  }

  private salted(hash: number): number {
    return this.salt === 0 ? hash : mix(hash, this.salt) >> 2;
  }

  private search(id: unknown, key: readonly unknown[] | null, traits: number): EntryList | null {
    const entryList = this.searchIn(this.kept, id, key, traits);
    return entryList !== null || this.kept === this.pending ? entryList : this.searchIn(this.pending, id, key, traits);
  }

  private searchIn(
    entryLists: EntryLists,
    id: unknown,
    key: readonly unknown[] | null,
    traits: number,
  ): EntryList | null {
    for (let entryList = entryLists.get(id) ?? null; entryList !== null; entryList = entryList.collision) {
      const { owner, signature } = entryList;
      if (owner !== this.owner || (signature === null) !== (key === null)) continue;
      if (signature === null || this.matches(signature, key as unknown[], traits)) return entryList;
    }
    return null;
  }

  private matches({ list, originals, traits }: Signature, key: readonly unknown[], keyTraits: number): boolean {
    if (list.length !== key.length) return false;
    const same: Equals = this.equals ?? ((traits | keyTraits) & Trait.NeedsOwnEqual ? equal : fastDeepEqual);
    for (let index = 0; index < key.length; index++) {
      if (same(list[index], key[index])) continue;
      if (originals === null || Object.is(originals[index], list[index])) return false;
      if (!same(originals[index], key[index]) || !equal(originals[index], list[index])) return false;
    }
    return true;
  }

  private mapOf(entryList: EntryList): EntryLists {
    return entryList.state === EntryListState.Kept ? this.kept : this.pending;
  }

  private link(entryList: EntryList): void {
    const map = this.mapOf(entryList);
    entryList.collision = map.get(entryList.id) ?? null;
    map.set(entryList.id, entryList);
    if (entryList.id === NO_ARGUMENTS && this.kept === this.pending) this.ofEmptyKey = entryList;
  }

  private unlink(entryList: EntryList): void {
    if (entryList === this.ofEmptyKey) this.ofEmptyKey = null;
    const map = this.mapOf(entryList);
    let before = map.get(entryList.id) ?? null;
    if (before === entryList) {
      if (entryList.collision === null) map.delete(entryList.id);
      else map.set(entryList.id, entryList.collision);
      return;
    }
    while (before !== null && before.collision !== entryList) before = before.collision;
    if (before !== null) before.collision = entryList.collision;
  }
}

function isLong(value: unknown): boolean {
  return typeof value === 'string' && value.length > LONGEST_HASHED;
}

function sharedCopyOf(argument: unknown): unknown {
  if (kindOf(argument) === Kind.Opaque) return argument;
  const last = lastCopies.get(argument as object);
  if (equal(last, argument)) return last;
  const [copy] = copyList([argument]);
  lastCopies.set(argument as object, copy);
  return copy;
}

/** Wraps a user's store, to throw if it cannot serve as one. Every use of a key begins with `get`, so only that checks. */
function checked(store: EntryLists): EntryLists {
  const refuse = (cause: string): never => {
    throw new OptionError(`The option 'store' ${cause}. Use a Map, or a synchronous cache such as lru-cache.`);
  };
  return {
    get(id) {
      if (store instanceof WeakMap && Object(id) !== id)
        refuse('is a WeakMap, which cannot hold the key of these arguments');
      const entryList: unknown = store.get(id);
      return entryList == null || entryList instanceof EntryList
        ? (entryList as EntryList)
        : refuse(`gave ${show(entryList)}, and not what was stored`);
    },
    set: (id, entryList) => store.set(id, entryList),
    delete: (id) => store.delete(id),
  };
}
