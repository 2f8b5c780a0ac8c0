import type { VBox } from '../core/vbox.js';
import type { Viewpoint } from '../core/versions/viewpoint.js';
import { isSameAnswer, ViewpointReader } from './page-reader.js';
import { type Step, withoutCovered } from './step.js';

/** What some probes found. The answers stay the same at least for as long as `pages` do. */
export class Answers {
  constructor(
    readonly probes: readonly Step[],
    readonly answers: readonly unknown[],
    /** The pages that the answers came from. Null until they have been looked up in this thread. */
    public pages: readonly VBox[] | null,
    /** Whether the answers depend on uncommitted edits, so that the committed state says nothing about them. */
    readonly isTentative: boolean,
  ) {}

  /**
   * The answers at `viewpoint`, with the first `slots` of its writes. Unless `mayBeCached`, it does not find out whether
   * those writes matter: a range that they have emptied may be very long without them.
   */
  static of(all: readonly Step[], viewpoint: Viewpoint, slots: number, mayBeCached = true): Answers {
    const probes = withoutCovered(all);
    let reader = new ViewpointReader(viewpoint, slots);
    const answers = reader.answer(probes);
    if (!reader.sawUncommitted) return new Answers(probes, answers, [...reader.pages], false);
    if (!mayBeCached) return new Answers(probes, answers, [], true);
    reader = new ViewpointReader(viewpoint, 0);
    const isTentative = !isSameAnswer(answers, reader.answer(probes));
    return new Answers(probes, answers, [...reader.pages], isTentative);
  }

  /** If the committed state of `viewpoint` gives the same answers, the pages that they come from there. Otherwise null. */
  pagesAt(viewpoint: Viewpoint): VBox[] | null {
    const reader = new ViewpointReader(viewpoint, 0);
    return isSameAnswer(this.answers, reader.answer(this.probes)) ? [...reader.pages] : null;
  }

  /** Whether `viewpoint`, with its uncommitted writes, gives the same answers. */
  holdIn(viewpoint: Viewpoint): boolean {
    return isSameAnswer(this.answers, new ViewpointReader(viewpoint, Infinity).answer(this.probes));
  }
}

/** The first of `probes` whose committed answer differs between two viewpoints. */
export function findChanged(all: readonly Step[], before: Viewpoint, after: Viewpoint): Step | undefined {
  const probes = withoutCovered(all);
  // One state at a time, since a thread keeps only one version of each shared page decoded.
  const [first, second] = [before, after].map((viewpoint) => new ViewpointReader(viewpoint, 0).answer(probes));
  return probes.find((_, index) => !isSameAnswer(first[index], second[index]));
}
