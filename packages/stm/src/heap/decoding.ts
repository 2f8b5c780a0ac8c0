import { Decoder, type Resolver } from '../codec/decoder.js';
import { freedAtBirth, KEPT_WORDS } from '../codec/encoder.js';
import { BoxKind, type VBox, View } from '../core/vbox.js';
import { classNamed, defineConstant, fieldKey, freedStandIn, Identity } from '../objects/classes.js';
import { gather, isChain } from './blocks.js';
import { bodyAt } from './cells.js';
import { Body, type Memory } from './layout.js';
import type { Pins } from './pins.js';
import type { Views } from './views.js';

/** Constants may chain objects to any length, so beyond this depth an object is filled in later. */
const MAX_NESTED_OBJECTS = 8;

/** Decodes bodies, and makes this thread's copy of each shared object that they refer to. */
export class Decoding implements Resolver {
  private depth = 0;
  private spare: Int32Array | undefined;
  /** The objects made since the outermost one, and those of them that are still empty. */
  private readonly made: VBox[] = [];
  private readonly empty: { readonly object: object; readonly decoder: Decoder }[] = [];

  constructor(
    private readonly memory: Memory,
    private readonly views: Views,
    private readonly pins: Pins,
  ) {}

  valueOf(body: number, kind: BoxKind): unknown {
    this.views.sweepIfDue();
    const decoder = isChain(this.memory, body) ? this.decoderOfChain(body) : this.decoderOf(body);
    return kind === BoxKind.Node ? decoder.unfrozen() : decoder.value();
  }

  resolve(cell: number, serial: number, kind: BoxKind, name: string | undefined): unknown {
    const box = this.views.resolve(cell, serial, kind, name);
    if (cell === View.UnbornCell) freedAtBirth.add(box);
    if (kind !== BoxKind.Object) return box;
    return box.value ?? (this.depth === 0 ? this.loadAll(box) : this.load(box));
  }

  private decoderOf(body: number): Decoder {
    const { memory } = this;
    if (isChain(memory, body)) return new Decoder(gather(memory, body), Body.Value, this);
    return new Decoder(memory.words, body + Body.Value, this);
  }

  /** Fresh memory costs a page fault for each 4 KiB, which is more than the copying. Values never nest, unlike objects. */
  private decoderOfChain(body: number): Decoder {
    const words = gather(this.memory, body, this.spare);
    if (words.length <= KEPT_WORDS) this.spare = words;
    return new Decoder(words, Body.Value, this);
  }

  private loadAll(box: VBox): object {
    try {
      const object = this.load(box);
      for (let next = this.empty.pop(); next !== undefined; next = this.empty.pop())
        this.fill(next.object, next.decoder);
      return object;
    } catch (error) {
      // A class was missing. Nobody has seen these half-made objects, and the next read starts afresh.
      for (const made of this.made) made.value = undefined;
      this.empty.length = this.depth = 0;
      throw error;
    } finally {
      while (this.made.length > 0) this.made.pop();
    }
  }

  private load(box: VBox): object {
    // Constants never change, so the object serves every snapshot: it is gone only if it is gone for the oldest.
    const body = bodyAt(this.memory, box.cell, box.serial, this.pins.oldest);
    if (body === 0) {
      box.value = freedStandIn(box);
      return box.value as object;
    }
    const decoder = this.decoderOf(body);
    decoder.count();
    const object = classNamed(decoder.value() as string).makeEmpty();
    Identity.give(object, box);
    box.value = object;
    this.made.push(box);
    if (this.depth < MAX_NESTED_OBJECTS) this.fill(object, decoder);
    else this.empty.push({ object, decoder });
    return object;
  }

  /** Reads what `describe` wrote after the name of the class. */
  private fill(object: object, decoder: Decoder): void {
    this.depth++;
    for (let count = decoder.value() as number; count > 0; count--) {
      (object as Record<symbol, unknown>)[fieldKey(decoder.value() as string)] = decoder.value();
    }
    for (let count = decoder.value() as number; count > 0; count--) {
      defineConstant(object, decoder.value() as string, decoder.value());
    }
    Object.freeze(object);
    this.depth--;
  }
}
