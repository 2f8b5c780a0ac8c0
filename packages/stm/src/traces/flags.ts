// Tracks which read sets depend on each box, so that a write marks those, and checking any other takes one load.
//
// A read set has a flag, and each of its boxes and children has a link to that flag. Flags and links are numbers in one
// ring, so they keep nothing alive and nobody has to remove them. If the ring overwrites the flag of a read set that is
// still in use, the read set is compared with its boxes once, and linked again. The ring grows and shrinks with the number
// of such sets.

import type { VBox } from '../core/vbox.js';
import { type Dependents, setDependents } from '../core/versions/dependents.js';
import type { WriteSet } from '../core/write-set.js';

export const enum Flag {
  Clean,
  /** A page that the read set watches has been written. Its probes may still have the same answers. */
  Doubtful,
  /** A box of the read set, or of one of its children, has been written. */
  Written,
  /** The read set has no flag, or the ring has overwritten it. */
  Unknown,
}

/** A place in the ring is two words, which are a flag or a link. */
const enum FlagWord {
  State,
  /** The distance forward to the last link from this read set to one that contains it. */
  LastLink,
}

const enum LinkWord {
  /** Twice the distance back to the flag that the link leads to, plus one if the link is weak, as that of a page is. */
  Target,
  /** The distance back to the previous link from the same box or child. */
  Previous,
}

/** A number before all places. The `lastLink` of a box that has never had a link is 0. */
export const NOWHERE = 1;
const FEWEST_PLACES = 1 << 13;
const MOST_PLACES = 1 << 25;

class Flags implements Dependents {
  private ring = new Int32Array(2 * FEWEST_PLACES);
  private places = FEWEST_PLACES;
  /** The numbers of places only grow. `start` is the oldest that is still valid, and `end` the next to be given out. */
  private start = NOWHERE + 1;
  private end = NOWHERE + 1;
  private lapEnd = FEWEST_PLACES;
  /** How many places this lap of the ring has given to read sets whose flags had been overwritten. */
  private relinked = 0;
  /** All that an attempt links within one epoch is in use at once, so the ring must have room for all of it. */
  private epoch = 0;
  private epochStart = 0;
  /** The flags whose own dependents have yet to be visited. */
  private readonly reached: number[] = [];
  private readonly below: number[] = [];

  /** `oldest` is the oldest flag among the read set's and its descendants'. If that one is overwritten, the state is unknown. */
  stateOf(flag: number, oldest: number): Flag {
    return oldest < this.start ? Flag.Unknown : this.ring[this.indexOf(flag) + FlagWord.State];
  }

  /** Returns a clean flag with room after it for so many `links`, or `NOWHERE` if there can be no such room. */
  addFlag(links: number, epoch: number, isRelinked: boolean): number {
    if (isRelinked) this.relinked += links + 1;
    if (!this.makeRoom(links + 1, epoch)) return NOWHERE;
    const index = this.indexOf(this.end);
    this.ring[index + FlagWord.State] = Flag.Clean;
    this.ring[index + FlagWord.LastLink] = 0;
    return this.end++;
  }

  /** Makes room for `count` more places, which may overwrite any flag. False if the ring cannot be that large. */
  makeRoom(count: number, epoch: number): boolean {
    if (epoch !== this.epoch) this.epochStart = this.end;
    this.epoch = epoch;
    if (this.end >= this.lapEnd) this.endLap();
    if (count > MOST_PLACES / 2) return false;
    while (this.places < MOST_PLACES && this.isTooSmallFor(count)) this.resize(2 * this.places);
    this.start = Math.max(this.start, this.end + count - this.places);
    return true;
  }

  linkBox(box: VBox, flag: number, isWeak: boolean): void {
    if (box.lastLink === 0) box.store?.watch(box);
    box.lastLink = this.addLink(box.lastLink, flag, isWeak);
  }

  linkChild(child: number, flag: number): void {
    this.ring[this.indexOf(child) + FlagWord.LastLink] = this.addLink(this.lastLinkOf(child), flag, false) - child;
  }

  clean(flag: number): void {
    this.ring[this.indexOf(flag) + FlagWord.State] = Flag.Clean;
  }

  noteWrite(box: VBox): void {
    if (box.lastLink >= this.start) this.markDependentsOf(box);
  }

  forgetAll(): void {
    this.start = this.end;
  }

  /**
   * What committing the writes would do to `flag`: `Written` if its read set has one of the boxes itself, and `Doubtful` if
   * a write would reach it through a page or a child. If finding out takes more than `steps`, the answer assumes the worst.
   */
  effectOf({ boxes, count }: WriteSet, flag: number, oldest: number, steps: number): Flag {
    const { below } = this;
    let found = 0;
    let effect = Flag.Clean;
    let left = steps - count;
    for (let slot = 0; slot < count && left >= 0; slot++) {
      for (let link = boxes[slot].lastLink; link >= oldest && --left >= 0; link = this.linkBefore(link)) {
        const target = this.targetOf(link);
        if (target === flag && !this.isWeak(link)) return Flag.Written;
        if (target === flag) effect = Flag.Doubtful;
        else if (target >= oldest && target < flag) below[found++] = target;
      }
    }
    if (left < 0) return Flag.Written;
    for (let at = 0; at < found && effect === Flag.Clean; at++) {
      for (let link = this.lastLinkOf(below[at]); link >= oldest; link = this.linkBefore(link)) {
        const target = this.targetOf(link);
        if (target === flag || --left < 0) return Flag.Doubtful;
        if (target < flag) below[found++] = target;
      }
    }
    return effect;
  }

  private markDependentsOf(box: VBox): void {
    const { reached, ring } = this;
    this.markFrom(box.lastLink, Flag.Written);
    box.lastLink = NOWHERE;
    for (let flag = reached.pop(); flag !== undefined; flag = reached.pop())
      this.markFrom(this.lastLinkOf(flag), ring[this.indexOf(flag) + FlagWord.State]);
  }

  private markFrom(lastLink: number, state: Flag): void {
    const { ring, start } = this;
    for (let link = lastLink; link >= start; link = this.linkBefore(link)) {
      const flag = this.targetOf(link);
      const index = this.indexOf(flag) + FlagWord.State;
      const next = this.isWeak(link) ? Flag.Doubtful : state;
      if (flag < start || ring[index] >= next) continue;
      this.reached.push(flag);
      ring[index] = next;
    }
  }

  private addLink(previous: number, flag: number, isWeak: boolean): number {
    const index = this.indexOf(this.end);
    this.ring[index + LinkWord.Target] = 2 * (this.end - flag) + (isWeak ? 1 : 0);
    this.ring[index + LinkWord.Previous] = previous < this.start ? 0 : this.end - previous;
    return this.end++;
  }

  private indexOf(place: number): number {
    return 2 * (place & (this.places - 1));
  }

  private targetOf(link: number): number {
    return link - (this.ring[this.indexOf(link) + LinkWord.Target] >> 1);
  }

  private isWeak(link: number): boolean {
    return (this.ring[this.indexOf(link) + LinkWord.Target] & 1) !== 0;
  }

  private linkBefore(link: number): number {
    const distance = this.ring[this.indexOf(link) + LinkWord.Previous];
    return distance === 0 ? NOWHERE : link - distance;
  }

  private lastLinkOf(flag: number): number {
    const distance = this.ring[this.indexOf(flag) + FlagWord.LastLink];
    return distance === 0 ? NOWHERE : flag + distance;
  }

  private isTooSmallFor(count: number): boolean {
    return 2 * Math.max(count, this.relinked) > this.places || this.end + count - this.epochStart > this.places;
  }

  private endLap(): void {
    const isNeedless = 8 * Math.max(this.relinked, this.end - this.epochStart) < this.places;
    if (isNeedless && this.places > FEWEST_PLACES) this.resize(this.places / 2);
    this.relinked = 0;
    this.lapEnd = this.end + this.places;
  }

  private resize(places: number): void {
    const ring = new Int32Array(2 * places);
    this.start = Math.max(this.start, this.end - places);
    for (let place = this.start; place < this.end; place++) {
      const index = 2 * (place & (places - 1));
      ring[index] = this.ring[this.indexOf(place)];
      ring[index + 1] = this.ring[this.indexOf(place) + 1];
    }
    this.ring = ring;
    this.lapEnd += places - this.places;
    this.places = places;
  }
}

export const flags: Flags = setDependents(new Flags());
