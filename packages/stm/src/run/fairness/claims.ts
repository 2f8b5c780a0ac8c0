// Who goes first among this thread's asynchronous transactions. One that has conflicted, or has been woken from `retry`,
// claims the subjects that it needs, and their writers give way until the claim ends.

import { clearInterval, setInterval } from '../../platform.js';
import { Ranking } from './ranking.js';

/** Null stands for every subject. */
export type Subjects = ReadonlySet<object> | null;

const EVERYTHING = {};

/** Claims by their subjects. A claim has one rank for all of its subjects, so no two claims wait for each other. */
export class Claims {
  private readonly bySubject = new Map<object, Ranking<Claim>>();

  get isEmpty(): boolean {
    return this.bySubject.size === 0;
  }

  countOn(subject: object): number {
    return this.bySubject.get(subject)?.size ?? 0;
  }

  /** The last claim before `rank` that has any of `subjects`. */
  lastBefore(rank: number, subjects: Iterable<object> | null): Claim | undefined {
    let last = this.bySubject.get(EVERYTHING)?.lastBefore(rank);
    for (const subject of subjects ?? this.bySubject.keys()) {
      const claim = this.bySubject.get(subject)?.lastBefore(rank);
      if (claim !== undefined && claim.rank > (last?.rank ?? 0)) last = claim;
    }
    return last;
  }

  add(rank: number, subjects: Subjects): Claim {
    const { bySubject } = this;
    const keys = subjects ?? [EVERYTHING];
    const claim: Claim = new Claim(rank, subjects, () => {
      for (const key of keys) if (bySubject.get(key)?.delete(claim) && this.countOn(key) === 0) bySubject.delete(key);
    });
    for (const key of keys) {
      if (!bySubject.has(key)) bySubject.set(key, new Ranking());
      bySubject.get(key)?.add(claim);
    }
    return claim;
  }
}

export class Claim {
  private readonly releases: (() => void)[] = [];
  private timer: NodeJS.Timeout | undefined;
  private isOver = false;

  constructor(
    readonly rank: number,
    readonly subjects: Subjects,
    private readonly withdraw: () => void,
  ) {}

  get hasHeldUp(): boolean {
    return this.releases.length > 0;
  }

  covers(subject: object): boolean {
    return !this.isOver && (this.subjects === null || this.subjects.has(subject));
  }

  /** Settles when the claim ends. */
  holdUp(): Promise<void> {
    return new Promise((release) => this.releases.push(release));
  }

  /** Ends the claim after `ms`, so that a stuck transaction lets the others go on. */
  limitTo(ms: number, end: () => void = () => this.end()): void {
    clearInterval(this.timer);
    // In two steps, so that one long pause of the thread does not use up the time of an attempt that had no chance to run.
    let stepsLeft = 2;
    if (!this.isOver) this.timer = setInterval(() => --stepsLeft === 0 && end(), ms / 2);
  }

  end(): void {
    if (this.isOver) return;
    this.isOver = true;
    clearInterval(this.timer);
    this.withdraw();
    for (const release of this.releases) release();
  }
}
