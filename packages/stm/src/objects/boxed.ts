import { LocalBox, localBox } from '../box.js';
import { active, current } from '../core/context.js';
import { toLocal } from '../core/values.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { UsageError } from '../errors.js';
import { checkOptions } from '../options.js';
import { change } from '../run/atomic.js';
import { BOXED_RULES, type BoxedDecorator, type BoxedOptions } from './boxed-options.js';
import type { Class } from './classes.js';
import { constructionOf, sharedBoxOf } from './construction.js';
import { type Declaration, declare, declareLater } from './declarations.js';
import { copyOfDefault } from './defaults.js';
import { CHECK_LATER, type Checked, mayBeIndexed } from './field-dependents.js';
import { addedFieldsOf, attachLocalField, behaveLikeData } from './fields.js';
import { checkDecorated, isLegacy } from './methods.js';
import { readMissing, writeAdded } from './missing-fields.js';
import { nameAfterPlace } from './naming.js';
import { SELF, sharedFieldOf } from './shared-fields.js';
import { distinct, fieldKey, isFieldKey, type Slot, slotOf } from './slots.js';
import { declaresField } from './sources.js';
import { mayBeRow, reindex } from './table-links.js';

const EXAMPLE = '@Boxed accessor balance = 0;';

const NO_OPTIONS: BoxedOptions = {};
const optionsByDecorator = new WeakMap<object, BoxedOptions>();

/** `undefined` unless `decorator` is `Boxed`, or what a call of it with options has returned. */
export function optionsOf(decorator: object): BoxedOptions | undefined {
  return decorator === Boxed ? NO_OPTIONS : optionsByDecorator.get(decorator);
}

/** Keeps a field in a box, and says how to read it from objects that another version of the class has stored. */
export function Boxed<const Default = never>(options?: BoxedOptions<Default>): BoxedDecorator<NoInfer<Default>>;
/** Keeps a field in a box, under `experimentalDecorators`. */
export function Boxed(prototype: object, name: string | symbol, descriptor?: PropertyDescriptor): void;
/** Keeps an `accessor` field in a box: a shared one if the object is made by `heap.new`. */
export function Boxed<This extends object, Value>(
  _target: ClassAccessorDecoratorTarget<This, Value>,
  context: ClassAccessorDecoratorContext<This, Value>,
): ClassAccessorDecoratorResult<This, Value>;
export function Boxed(first?: object, context?: unknown, descriptor?: PropertyDescriptor): unknown {
  if (context !== undefined || typeof first === 'function')
    return boxField(NO_OPTIONS, first as object, context, descriptor);
  checkOptions('@Boxed', first, BOXED_RULES);
  const options: BoxedOptions = { ...first };
  const decorator = boxField.bind(null, options);
  optionsByDecorator.set(decorator, options);
  return decorator;
}

function boxField(options: BoxedOptions, target: object, context: unknown, descriptor?: PropertyDescriptor): unknown {
  if (isLegacy(context)) return legacyField(target, context, options, descriptor);
  checkDecorated('@Boxed', context, ['accessor'], EXAMPLE);
  const { name, private: isPrivate, static: isStatic } = context as ClassAccessorDecoratorContext;
  const field = new Field(name, isPrivate, options, null);
  if (isFieldKey(field.key) && !isStatic) declareLater(field, field.accessors.get as object);
  return {
    ...field.accessors,
    // The accessor's own storage stays empty: an object that another thread makes has none.
    init(this: object, value: unknown): void {
      field.initialize(this, value);
    },
  };
}

/** The accessors of a field that gets its box when it is first assigned. `remedy` is for a class that declares it. */
export function assignedField(
  Class: Class,
  name: string | symbol,
  options: BoxedOptions,
  remedy: string,
): PropertyDescriptor {
  if (typeof name === 'string' && declaresField(Class, name)) {
    throw new UsageError(`${Class.name} declares '${name}' as a class field, which would hide its box. ${remedy}`);
  }
  const field = new Field(name, false, options, null);
  declareLate(Class.prototype, field);
  return { ...field.accessors, configurable: true };
}

function declareLate(prototype: object, field: Field): void {
  behaveLikeData(prototype);
  if (isFieldKey(field.key)) declare(prototype, field, true);
}

/** A legacy decorator does not see the initial value of an `accessor` go by, so it fetches that at the first use. */
function legacyField(
  target: object,
  name: string | symbol,
  options: BoxedOptions,
  descriptor: PropertyDescriptor | undefined,
): PropertyDescriptor {
  const own = descriptor ?? Object.getOwnPropertyDescriptor(target, name);
  const isStatic = typeof target === 'function';
  if (typeof own?.value === 'function' && !isStatic) checkDecorated('@Boxed', { kind: 'method' }, [], EXAMPLE);
  if (own === undefined && !isStatic) {
    const remedy = `Write: @Boxed accessor ${String(name)}. Or turn useDefineForClassFields off in tsconfig.json.`;
    return assignedField(target.constructor as Class, name, options, remedy);
  }
  // Babel passes an initializer.
  const first = own?.get ?? (own as { initializer?: () => unknown } | undefined)?.initializer ?? (() => own?.value);
  const field = new Field(name, false, options, first);
  if (isStatic) field.initialize(target, first.call(target));
  else declareLate(target, field);
  return { ...field.accessors, configurable: true };
}

type Accessors = Pick<PropertyDescriptor, 'get' | 'set'>;

/** One boxed field of one class. */
class Field implements Declaration {
  readonly name: string;
  readonly storedAs: string;
  readonly key: symbol;
  readonly fallback: Declaration['fallback'];
  readonly accessors: Accessors;
  readsWithoutBox = 0;
  /** Whether the field has been used on a shared object. Until then its accessors look for no slot. */
  wasShared = false;
  private readonly slot: Slot;
  /** The class for which the field last made a box, and that box's name. */
  private owner: unknown;
  private boxName = '';

  constructor(
    name: string | symbol,
    isPrivate: boolean,
    options: BoxedOptions,
    /** Gives the initial value for an object that has no box yet. */
    private readonly first: ((this: object) => unknown) | null,
  ) {
    const isPublic = !isPrivate && typeof name === 'string';
    this.name = String(name);
    this.storedAs = options.storedAs ?? this.name;
    this.fallback = 'default' in options ? { value: options.default } : null;
    this.key = isPublic ? fieldKey(name, this.storedAs) : Symbol(this.name);
    this.slot = slotOf(isPublic ? fieldKey(this.storedAs) : this.key);
    this.accessors = accessorsFor(this.slot, this);
  }

  /** A subclass may declare the field again. */
  initialize(object: object, value: unknown): void {
    const construction = constructionOf(object);
    if (construction?.addLikelyField(this.key, value)) return;
    if (construction?.layout.keys.includes(this.key) ?? Object.hasOwn(object, this.key)) this.set(object, value, true);
    else this.attach(object, value, true);
  }

  /** Even a field that was never assigned needs a box, or its reader would not hear of the first write. */
  getWithoutBox(object: object): unknown {
    const shared = this.sharedBoxIn(object);
    if (shared !== undefined) return shared.get();
    this.readsWithoutBox++;
    const added = addedFieldsOf(object);
    if (added !== undefined) return readMissing(object, added, this);
    // Tools such as mocks read each property of a prototype, whose box all its objects would then inherit.
    if (Object.hasOwn(object, 'constructor')) return undefined;
    if (this.first !== null) return this.attach(object, this.first.call(object), false).get();
    const value = copyOfDefault(this.fallback?.value);
    if (!Object.isExtensible(object) || (this.fallback === null && sharedBoxOf(object))) return value;
    return this.attach(object, value, false).get();
  }

  /** A write that an index or an invariant may depend on, or whose box is not at hand. */
  set(object: object & Checked, value: unknown, isFirst = false): void {
    // The invariants of an object under construction are checked in any case.
    const construction = active === null ? undefined : constructionOf(object);
    if (construction !== undefined && !construction.layout.slots.includes(this.slot) && !mayBeRow(construction.box)) {
      if (!construction.addLikelyField(this.key, value)) this.attach(object, value, true);
      return;
    }
    const box = (object as Record<symbol, VBox | undefined>)[this.key] ?? this.sharedBoxIn(object);
    const store = (box ?? addedFieldsOf(object) ?? sharedBoxOf(object))?.store ?? null;
    const isChecked =
      object[CHECK_LATER] !== undefined &&
      (store !== null || current() !== null || !(isFirst || this.isUnassigned(object, box)));
    // A thread-local object with no box for the field is in no index on it: a table would have read the field, which makes
    // the box.
    const isNewBox = store === null && box === undefined && this.first === null;
    if (!isChecked && (isNewBox || !mayBeIndexed(store, this.name, this.storedAs))) {
      this.write(object, box, value);
      return;
    }
    change(() => {
      this.write(object, box, value);
      if (!isNewBox && mayBeIndexed(store, this.name, this.storedAs)) reindex(object, store, this);
      if (isChecked) object[CHECK_LATER]?.();
    });
  }

  private sharedBoxIn(object: object): VBox | undefined {
    const box = sharedFieldOf(object, this.slot);
    if (box !== undefined) this.wasShared = true;
    return box;
  }

  private isUnassigned(object: object, box: VBox | undefined): boolean {
    return box === undefined
      ? this.firstOr(object, undefined) === undefined
      : box.version === 0 && box.value === undefined;
  }

  private write(object: object, box: VBox | undefined, value: unknown): void {
    if (box !== undefined) {
      box.set(value);
      return;
    }
    const added = addedFieldsOf(object);
    if (added !== undefined) {
      writeAdded(added, this.storedAs, value, this.nameIn(object));
      return;
    }
    if (this.first === null) {
      this.attach(object, value, true);
      return;
    }
    // This may be the object's constructor, and each call of a memoized function must make an object of its own.
    current()?.markUncacheable('made a box');
    this.attach(object, this.firstOr(object, value), false).set(value);
  }

  /** A clone, on which no constructor has run, has no initial value. */
  private firstOr(object: object, value: unknown): unknown {
    try {
      return this.first?.call(object);
    } catch {
      return value;
    }
  }

  /** A box that is not `isNew` stands for a value that the object has had all along. */
  private attach(object: object, value: unknown, isNew: boolean): VBox {
    const name = this.nameIn(object);
    const isShared = sharedBoxOf(object) !== undefined;
    const construction = constructionOf(object);
    if (construction !== undefined) return construction.addField(this.key, name, value);
    if (isShared || !Object.isExtensible(object)) {
      throw new UsageError(`${name} has no box. Assign this.${this.name} in the constructor.`);
    }
    nameAfterPlace(value, name);
    const box = isNew ? localBox(value, BoxKind.Value, name) : new LocalBox(toLocal(value), BoxKind.Value, name);
    attachLocalField(object, this.key, box);
    if (isNew) (object as Checked)[CHECK_LATER]?.();
    return box;
  }

  private nameIn(object: object): string {
    const owner = typeof object === 'function' ? object : object.constructor;
    if (owner !== this.owner) [this.owner, this.boxName] = [owner, `${owner.name}.${this.name}`];
    return this.boxName;
  }
}

/** Each field gets code of its own where that is allowed, which is seven times faster. */
function accessorsFor(slot: Slot, field: Field): Accessors {
  // V8 optimizes a test for a private field only if it has never failed, so `SELF` is tested first.
  const find = `field.wasShared === true && this[SELF] === this ? (#content in this ? this.#content : undefined) : this[key]`;
  const isMissing = `box === undefined || typeof box === 'number'`;
  const source = `(key, field, SELF, CHECK_LATER, mayBeIndexed) => {
    return {
      get() { const box = ${find}; return ${isMissing} ? field.getWithoutBox(this) : box.get(); },
      set(value) {
        const box = ${find};
        if (${isMissing} || this[CHECK_LATER] !== undefined || mayBeIndexed(box.store, field.name, field.storedAs))
          field.set(this, value);
        else box.set(value);
      },
    };
  }`;
  const { key } = field;
  try {
    return (slot.compile(distinct(source)) as (...args: unknown[]) => Accessors)(
      key,
      field,
      SELF,
      CHECK_LATER,
      mayBeIndexed,
    );
  } catch {
    return {
      get(this: Record<symbol, VBox>): unknown {
        const box = this[key] ?? slot.get(this);
        return typeof box === 'object' ? box.get() : field.getWithoutBox(this);
      },
      set(this: object, value: unknown): void {
        field.set(this, value);
      },
    };
  }
}
