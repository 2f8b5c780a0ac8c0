// Making this thread's copies of the shared objects that one value leads to. Constants may chain objects to any
// length, so nothing here recurses: a reference gives an empty object, which is filled after the value that has it.

import { completeDraft } from '../../codec/admit.js';
import { Decoder, type Resolver } from '../../codec/decoder.js';
import { Drafts } from '../../codec/drafts.js';
import { freedAtBirth } from '../../codec/encoder.js';
import { Constant, Tag, Word } from '../../codec/tags.js';
import { CopyOnRead, expose } from '../../core/stored.js';
import { BoxKind, type VBox, View } from '../../core/vbox.js';
import { Changes, keepFormerConstant } from '../../objects/changed-fields.js';
import { classNamed, defineConstant, findClass } from '../../objects/classes.js';
import { giveSharedFields } from '../../objects/fields.js';
import { Layout, pack } from '../../objects/shared-fields.js';
import { ADDED_FIELDS, identity } from '../../objects/slots.js';
import { emptyOfUnknownClass, freedStandIn } from '../../objects/stand-ins.js';
import { gather, isChain } from '../memory/blocks.js';
import { Body, type Memory } from '../memory/layout.js';
import { bodyAt } from './cells.js';
import type { Pins } from './pins.js';
import type { Views } from './views.js';

/** An object that the loader has made, in a list from the first on. */
interface Made {
  readonly box: VBox;
  readonly body: number;
  /** Null unless the heap is durable, and this thread has the class. */
  readonly changes: Changes | null;
  /** Positioned just after the name of the class, until the object is filled. */
  readonly decoder: Decoder;
  /** The object's constants that are sets or maps of objects, and so must wait for their hashes. */
  drafts: Drafts | null;
  next: Made | null;
}

const NO_NAMES: readonly string[] = [];
const NO_FIELDS = Layout.empty(true);
const UNDEFINED = (Constant.Undefined << Word.TagBits) | Tag.Constant;
const IGNORE_REFERENCES: Resolver = { hasEmptyObjects: true, resolve() {} };

export class ObjectLoader implements Resolver {
  hasEmptyObjects = false;
  first: Made | null = null;
  private last: Made | null = null;
  private withDrafts = 0;
  /** The object whose fields are being read, and the name of the last field's box. */
  private owner: VBox | null = null;
  private boxName = '';
  /** Where that box is. */
  private cell = 0;
  private serial = 0;
  /** The fields that the object has been given since it was made. */
  private added: readonly string[] = NO_NAMES;

  constructor(
    private readonly memory: Memory,
    private readonly views: Views,
    private readonly pins: Pins,
  ) {}

  resolve(cell: number, serial: number, kind: BoxKind, name: string | undefined): unknown {
    if (this.owner !== null) {
      this.boxName = name as string;
      this.cell = cell;
      this.serial = serial;
      return pack(this.owner, cell, serial) ?? this.views.resolve(cell, serial, kind, name);
    }
    const box = this.views.resolve(cell, serial, kind, name);
    if (cell === View.UnbornCell) freedAtBirth.add(box);
    if (kind !== BoxKind.Object || !this.views.makesObjects) return box;
    box.value ??= this.makeEmpty(box);
    return box.value;
  }

  /** Fills the objects made so far, and those that they lead to. It runs none of the user's code. */
  fillObjects(): void {
    for (let made = this.first; made !== null; made = made.next) this.fill(made);
    this.hasEmptyObjects = false;
  }

  /** Builds the containers that hash objects. A hash that needs another builds that first, so the order only saves stack. */
  completeDrafts(): void {
    if (this.withDrafts === 0) return;
    for (const { drafts } of this.inPostOrder()) drafts?.complete();
  }

  private makeEmpty(box: VBox): object {
    // Constants never change, so the object serves every snapshot: it is gone only if it is gone for the oldest.
    const body = bodyAt(this.memory, box.cell, box.serial, this.pins.oldest);
    if (body === 0) return freedStandIn(box);
    const decoder = this.decoderOf(body, this);
    // Each field and constant is a pair. The other three items match the properties that are the library's own.
    const size = (decoder.count() + 3) >> 1;
    const name = decoder.value() as string;
    const { isReplica } = this.memory;
    const sharedClass = isReplica ? findClass(name) : classNamed(name);
    const object = sharedClass === undefined ? emptyOfUnknownClass(name) : sharedClass.makeEmpty(size);
    const changes = isReplica && sharedClass !== undefined ? Changes.of(sharedClass) : null;
    identity.add(object, box);
    const made: Made = { box, body, changes, decoder, drafts: null, next: null };
    if (this.last === null) this.first = made;
    else this.last.next = made;
    this.last = made;
    this.hasEmptyObjects = true;
    return object;
  }

  /** Reads what `describe` wrote after the name of the class. */
  private fill(made: Made): void {
    const { decoder, changes } = made;
    const object = made.box.value as object;
    const layout = this.fillFields(made, object);
    for (let count = decoder.value() as number; count > 0; count--) {
      const { unhashed } = decoder;
      const key = decoder.value() as string;
      const stored = decoder.value();
      const isDraft = decoder.unhashed !== unhashed;
      if (changes?.hasReplaced(key)) {
        keepFormerConstant(
          object,
          key,
          isDraft ? new CopyOnRead(stored, (draft) => expose(completeDraft(draft))) : stored,
        );
      } else if (!isDraft) {
        defineConstant(object, key, stored);
      } else {
        made.drafts ??= new Drafts(object);
        made.drafts.define(key, stored);
      }
    }
    changes?.showAsConstants(object, layout, this.added);
    if (made.drafts === null) Object.freeze(object);
    else this.withDrafts++;
  }

  private fillFields({ box, changes, decoder }: Made, object: object): Layout {
    let layout = NO_FIELDS;
    this.owner = box;
    this.added = NO_NAMES;
    for (let count = decoder.value() as number; count > 0; count--) {
      const name = decoder.value() as string;
      const content = decoder.value();
      layout = layout.withStored(name, this.boxName);
      layout.slots[layout.slots.length - 1].add(object, content);
      if (changes !== null && name === ADDED_FIELDS.description) this.added = this.keysInLastField();
    }
    this.owner = null;
    if (layout !== NO_FIELDS) giveSharedFields(object, layout);
    return layout;
  }

  private keysInLastField(): readonly string[] {
    const { memory } = this;
    const body = bodyAt(memory, this.cell, this.serial, this.pins.oldest);
    if (body === 0 || (!isChain(memory, body) && memory.words[body + Body.Value] === UNDEFINED)) return NO_NAMES;
    const stored = this.decoderOf(body, IGNORE_REFERENCES).value();
    return Object.keys((stored instanceof CopyOnRead ? stored.value : stored) as object);
  }

  /**
   * The objects, each after those that it refers to. Only a constructor that gives `this` away can close a cycle, so
   * starting from the oldest cuts each cycle where the writer's was open.
   */
  private inPostOrder(): Made[] {
    const unvisited = new Map<VBox | undefined, Made>();
    for (let made = this.first; made !== null; made = made.next) unvisited.set(made.box, made);
    const newestFirst = [...unvisited.values()].sort((a, b) => (b.box.serial - a.box.serial) | 0);
    const stack = newestFirst.map((made) => ({ made, isVisited: false }));
    const order: Made[] = [];
    const pushReferences: Resolver = {
      hasEmptyObjects: true,
      resolve: (cell) => {
        const made = unvisited.get(this.views.at(cell));
        if (made !== undefined) stack.push({ made, isVisited: false });
      },
    };
    for (let top = stack.pop(); top !== undefined; top = stack.pop()) {
      const { made, isVisited } = top;
      if (isVisited) order.push(made);
      if (!unvisited.delete(made.box)) continue;
      stack.push({ made, isVisited: true });
      this.decoderOf(made.body, pushReferences).unfrozen();
    }
    return order;
  }

  private decoderOf(body: number, resolver: Resolver): Decoder {
    const { memory } = this;
    if (isChain(memory, body)) return new Decoder(gather(memory, body), Body.Value, resolver, memory.shapes);
    return new Decoder(memory.words, body + Body.Value, resolver, memory.shapes);
  }
}
