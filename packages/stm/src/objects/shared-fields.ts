// The boxes of a shared object's fields. They are in slots, which V8 adds much faster than hidden properties. A thread uses
// few of the fields of the objects that it decodes, so there a number stands for each box until its first use. The thread
// holds the object's cell, which keeps the fields' cells from the collector.
import type { Store } from '../core/store.js';
import type { VBox } from '../core/vbox.js';
import { hide } from '../data/contents.js';
import { fieldKey, identity, newSlot, type Slot, slotOf, storedNameOf } from './slots.js';

/** The property that leads to a shared object from a proxy, an heir or a copy of it, none of which has its private fields. */
export const SELF: unique symbol = Symbol('shared object');

/** The fields of an object, in order, and what their boxes are called. Objects that agree in these share one layout. */
export class Layout {
  /** Lets a layout stand where a construction can. */
  readonly layout: Layout = this;
  readonly storedNames: readonly (string | undefined)[];
  readonly slots: readonly Slot[];
  /** Whether every field is public, and stored under its own name. */
  readonly hasPlainNames: boolean;
  /** The layout that `with` has last given. The next object most likely goes the same way. */
  likelyNext: Layout | undefined;
  private readonly next = new Map<string, Layout>();

  private constructor(
    /** A decoded object knows only the stored names of its fields. */
    readonly isDecoded: boolean,
    readonly keys: readonly symbol[],
    readonly boxNames: readonly string[],
  ) {
    this.storedNames = keys.map(storedNameOf);
    this.slots = this.storedNames.map((name, at) => slotOf(name === undefined ? keys[at] : fieldKey(name)));
    this.hasPlainNames = this.storedNames.every((name, at) => name === keys[at].description);
  }

  static empty(isDecoded: boolean): Layout {
    return new Layout(isDecoded, [], []);
  }

  with(key: symbol, boxName: string): Layout {
    this.likelyNext = this.next.get(boxName);
    if (this.likelyNext?.keys.at(-1) !== key) {
      this.likelyNext = new Layout(this.isDecoded, [...this.keys, key], [...this.boxNames, boxName]);
      this.next.set(boxName, this.likelyNext);
    }
    return this.likelyNext;
  }

  withStored(name: string, boxName: string): Layout {
    const { likelyNext, keys } = this;
    const isLikely = likelyNext?.boxNames[keys.length] === boxName && likelyNext.storedNames[keys.length] === name;
    return isLikely ? likelyNext : this.with(fieldKey(name), boxName);
  }
}

/** An object's layout or, while its constructor runs, its construction. */
export const layouts: Slot<{ readonly layout: Layout }> = /* @__PURE__ */ newSlot(Symbol('layout'));

/** Comes when the object has got its first fields. */
export function giveLayout(object: object, holder: { readonly layout: Layout }): void {
  layouts.add(object, holder);
  hide(object, SELF, object);
}

/** The layout of the object that `view` is or leads to. `undefined` unless that is shared and has fields. */
export function layoutOf(view: object): Layout | undefined {
  const object = (view as { [SELF]?: object })[SELF];
  return object === undefined ? undefined : layouts.get(object)?.layout;
}

/** Whether this thread has the object from the heap, and has not run its constructor. */
export function isDecoded(view: object): boolean {
  return layoutOf(view)?.isDecoded === true;
}

/** The bits of a packed field. Together they make an integer that V8 keeps without allocating. */
const enum Bits {
  Cell = 19,
  Serial = 12,
}

/** A field's cell and serial, as their distances from its object's. `undefined` if those are too large. */
export function pack(owner: VBox, cell: number, serial: number): number | undefined {
  const cells = cell - owner.cell;
  const serials = (serial - owner.serial) | 0;
  const fits = signed(cells, Bits.Cell) === cells && signed(serials, Bits.Serial) === serials;
  return fits ? (cells << Bits.Serial) | (serials & ((1 << Bits.Serial) - 1)) : undefined;
}

function signed(number: number, bits: number): number {
  return (number << (32 - bits)) >> (32 - bits);
}

/** The box of a field of the shared object that `view` is or leads to, if there is one. */
export function sharedFieldOf(view: object, slot: Slot): VBox | undefined {
  const object = (view as { [SELF]?: object })[SELF];
  const content = object === undefined ? undefined : slot.get(object);
  return typeof content === 'number' ? unpack(object as object, slot, content) : (content as VBox | undefined);
}

function unpack(object: object, slot: Slot, packed: number): VBox {
  const { store, cell, serial } = identity.get(object) as VBox;
  const { slots, boxNames } = layouts.get(object) as Layout;
  const box = (store as Store).boxAt(
    cell + (packed >> Bits.Serial),
    (serial + signed(packed, Bits.Serial)) | 0,
    boxNames[slots.indexOf(slot)],
  );
  slot.set(object, box);
  return box;
}
