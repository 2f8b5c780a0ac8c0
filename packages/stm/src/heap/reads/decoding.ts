import { Decoder } from '../../codec/decoder.js';
import { KEPT_WORDS } from '../../codec/encoder.js';
import { Tag, Word } from '../../codec/tags.js';
import { BoxKind, type VBox } from '../../core/vbox.js';
import { applyPatches, isPatch } from '../commits/patches.js';
import { gather, isChain } from '../memory/blocks.js';
import { Body, type Memory } from '../memory/layout.js';
import { ObjectLoader } from './object-loader.js';
import type { Pins } from './pins.js';
import type { Views } from './views.js';

/** Decodes bodies. A `hashCode` that reads a box starts one decoding in the middle of another. */
export class Decoding {
  /** Where a chain is gathered: fresh memory costs a page fault for each 4 KiB, which is more than the copying. */
  private spare: Int32Array | undefined;
  private started = 0;

  constructor(
    private readonly memory: Memory,
    private readonly views: Views,
    private readonly pins: Pins,
  ) {}

  /** The value of one of the bodies of `box`. */
  valueOf(body: number, box: VBox): unknown {
    const first = this.memory.words[body + Body.Value];
    this.views.sweepIfDue();
    if ((first & Word.TagMask) === Tag.Integer) return first >> Word.TagBits;
    this.started++;
    if (isPatch(this.memory, body)) return this.patch(body, box);
    if (!isChain(this.memory, body)) return this.decode(this.memory.words, body + Body.Value, box);
    const words = gather(this.memory, body, this.spare);
    const kept = words.length <= KEPT_WORDS ? words : this.spare;
    // A decoding that starts within this one must not gather over it.
    this.spare = undefined;
    const value = this.decode(words, Body.Value, box);
    this.spare = kept;
    return value;
  }

  private decode(words: Int32Array, start: number, box: VBox): unknown {
    const { kind, value: before } = box;
    const loader = new ObjectLoader(this.memory, this.views, this.pins);
    const decoder = new Decoder(words, start, loader, this.memory.shapes);
    const value = this.load(loader, () => (kind === BoxKind.Value ? decoder.value(before) : decoder.unfrozen(before)));
    // Now its objects can be hashed.
    return decoder.unhashed === 0 ? value : this.decode(words, start, box);
  }

  private patch(body: number, page: VBox): unknown {
    const loader = new ObjectLoader(this.memory, this.views, this.pins);
    return this.load(loader, () => applyPatches(this.memory, body, page, loader));
  }

  /** Calls `decode`, and completes the objects that it has got from `loader`. */
  private load(loader: ObjectLoader, decode: () => unknown): unknown {
    let startedBeforeHashing = Infinity;
    try {
      const value = decode();
      if (!loader.hasEmptyObjects) return value;
      loader.fillObjects();
      startedBeforeHashing = this.started;
      loader.completeDrafts();
      return value;
    } catch (error) {
      // A class was missing, a `hashCode` threw, or the stack overflowed, which is why this makes no call. The new objects
      // are dropped so that the next read starts afresh, unless a `hashCode` has read a box, which may have cached one of
      // them.
      if (this.started <= startedBeforeHashing) {
        for (let made = loader.first; made !== null; made = made.next) made.box.value = undefined;
      }
      throw error;
    }
  }
}
