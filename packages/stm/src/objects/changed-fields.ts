// A durable object keeps the kinds of field that it was made with. In a later version of its class, each may be a
// constant, a boxed field or a getter.
import { expose } from '../core/stored.js';
import { FOR_TABLES, type VBox } from '../core/vbox.js';
import { hide } from '../data/contents.js';
import { UsageError } from '../errors.js';
import { type Found, readAdded } from './added-fields.js';
import type { Class, SharedClass } from './classes.js';
import { declaredBy } from './declarations.js';
import { type Layout, sharedFieldOf } from './shared-fields.js';
import { ADDED_FIELDS, type Slot, slotOf } from './slots.js';
import { assignsField, declaresField } from './sources.js';

const FORMER_CONSTANTS = Symbol('former constants');

type Holder = { readonly [FORMER_CONSTANTS]?: Map<string, unknown> };

/** Keeps a stored constant from hiding the accessor that has taken its place. */
export function keepFormerConstant(object: Holder, name: string, stored: unknown): void {
  hide(object, FORMER_CONSTANTS, (object[FORMER_CONSTANTS] ?? new Map()).set(name, stored));
}

export function formerConstantOf({ [FORMER_CONSTANTS]: constants }: Holder, name: string): Found {
  return constants?.has(name) ? [expose(constants.get(name))] : [];
}

const changesByClass = new WeakMap<SharedClass, Changes>();

/** How one version of a class differs from the objects that it meets. */
export class Changes {
  private readonly isReplacedByName = new Map<string, boolean>();
  private readonly isAssignedByName = new Map<string, boolean>();
  private readonly unboxedByLayout = new WeakMap<Layout, readonly Slot[]>();

  private constructor(private readonly sharedClass: SharedClass) {}

  static of(sharedClass: SharedClass): Changes {
    return changesByClass.get(sharedClass) ?? remember(changesByClass, sharedClass, new Changes(sharedClass));
  }

  /** Whether a boxed field or a getter has taken the place of the constant `name`. */
  hasReplaced(name: string): boolean {
    return this.isReplacedByName.get(name) ?? remember(this.isReplacedByName, name, this.findAccessor(name));
  }

  /**
   * Lets stored boxed fields that this version of the class does not box be read as constants. `added` names the fields
   * that the object was given after it was made.
   */
  showAsConstants(object: object, layout: Layout, added: readonly string[]): void {
    for (const slot of this.unboxedByLayout.get(layout) ?? this.findUnboxed(layout)) {
      const name = slot.key.description as string;
      if (!Object.hasOwn(object, name)) this.defineReadOnly(object, name, () => sharedFieldOf(object, slot)?.get());
    }
    for (const name of added) {
      if (name === FOR_TABLES || !this.isUnboxed(name)) continue;
      const first = Object.getOwnPropertyDescriptor(object, name);
      this.defineReadOnly(object, name, () => {
        const found = readAdded(sharedFieldOf(object, slotOf(ADDED_FIELDS)) as VBox, name);
        return found.length > 0 ? found[0] : (first?.get?.() ?? first?.value);
      });
    }
  }

  private findUnboxed(layout: Layout): readonly Slot[] {
    const slots = layout.slots.filter(({ key }) => key !== ADDED_FIELDS && this.isUnboxed(key.description as string));
    return remember(this.unboxedByLayout, layout, slots);
  }

  private isUnboxed(name: string): boolean {
    const { prototype } = this.sharedClass;
    return !declaredBy(prototype).byStoredName.has(name) && !(name in prototype);
  }

  private findAccessor(name: string): boolean {
    for (const prototype of this.prototypes()) {
      // A class field hides an inherited accessor on new objects too.
      if (declaresField(prototype.constructor as Class, name)) return false;
      const member = Object.getOwnPropertyDescriptor(prototype, name);
      if (member !== undefined) return member.get !== undefined;
    }
    return declaredBy(this.sharedClass.prototype).byStoredName.has(name);
  }

  private findAssignment(name: string): boolean {
    return this.prototypes().some((prototype) => assignsField(prototype.constructor as Class, name));
  }

  private defineReadOnly(object: object, name: string, get: () => unknown): void {
    const set = (): never => {
      throw new UsageError(
        `${this.sharedClass.name}.${name} is stored as a boxed field, but is not one in this version of the class. ` +
          'Mark it @Boxed to write it.',
      );
    };
    // Only the source tells a field that has become a constant from one that is gone, which JSON must leave out.
    const isAssigned =
      this.isAssignedByName.get(name) ?? remember(this.isAssignedByName, name, this.findAssignment(name));
    const enumerable = Object.hasOwn(object, name) || isAssigned;
    Object.defineProperty(object, name, { get, set, enumerable, configurable: true });
  }

  private prototypes(): object[] {
    const prototypes: object[] = [];
    let prototype: object | null = this.sharedClass.prototype;
    for (; prototype !== null && prototype !== Object.prototype; prototype = Object.getPrototypeOf(prototype)) {
      prototypes.push(prototype);
    }
    return prototypes;
  }
}

function remember<K, V>(known: { set(key: K, value: NoInfer<V>): unknown }, key: K, value: V): V {
  known.set(key, value);
  return value;
}
