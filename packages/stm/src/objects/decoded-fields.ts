// A thread uses few of the fields of the objects that it decodes. So it keeps them in slots, where a number stands for each
// box until its first use. The thread holds the object's cell, which keeps the fields' cells from the collector.
import type { Store } from '../core/store.js';
import type { VBox } from '../core/vbox.js';
import { hide } from '../data/contents.js';
import { Given, Identity } from './classes.js';
import type { Slot } from './slots.js';

/** The property that leads to a decoded object from a proxy, an heir or a copy of it, none of which has its private fields. */
export const SELF: unique symbol = Symbol('decoded object');

/** The fields of an object, in order, and what their boxes are called. Objects that agree in these share one layout. */
export class Layout {
  static readonly empty: Layout = new Layout([], []);
  private readonly next = new Map<string, Layout>();

  private constructor(
    readonly slots: readonly Slot[],
    readonly boxNames: readonly string[],
  ) {}

  with(slot: Slot, boxName: string): Layout {
    let next = this.next.get(boxName);
    if (next?.slots[this.slots.length] !== slot) {
      next = new Layout([...this.slots, slot], [...this.boxNames, boxName]);
      this.next.set(boxName, next);
    }
    return next;
  }
}

export class Decoded extends Given {
  readonly #layout: Layout;

  private constructor(object: object, layout: Layout) {
    super(object);
    this.#layout = layout;
  }

  static give(object: object, layout: Layout): void {
    hide(new Decoded(object, layout), SELF, object);
  }

  static layoutOf(object: object): Layout {
    return #layout in object ? object.#layout : Layout.empty;
  }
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

/** The box of a field of the decoded object that `view` is or leads to, if there is one. */
export function decodedFieldOf(view: object, slot: Slot): VBox | undefined {
  const object = (view as { [SELF]?: object })[SELF];
  const content = object === undefined ? undefined : slot.get(object);
  return typeof content === 'number' ? unpack(object as object, slot, content) : (content as VBox | undefined);
}

function unpack(object: object, slot: Slot, packed: number): VBox {
  const { store, cell, serial } = Identity.of(object) as VBox;
  const { slots, boxNames } = Decoded.layoutOf(object);
  const box = (store as Store).boxAt(
    cell + (packed >> Bits.Serial),
    (serial + signed(packed, Bits.Serial)) | 0,
    boxNames[slots.indexOf(slot)],
  );
  slot.set(object, box);
  return box;
}
