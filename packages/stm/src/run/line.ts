// Only running a waiter shows whether it can go on. If waiters compete for what they wait for, running them all at every
// change takes quadratic time, and nearly all retry. So those run one at a time, and once one retries, the rest of the
// line is swept only after a delay. The delay grows for as long as the sweeps serve nobody.
import type { VBox } from '../core/vbox.js';
import type { WriteSet } from '../core/write-set.js';

/** A line this short is always swept at once. */
const SHORT_LINE = 4;
/** The longest delay, for each waiter in line. It keeps the cost of sweeping linear. */
const DELAY_MS_EACH = 2;

/** How an attempt of a waiter ended. It is `'overdue'` if it has not, and its priority has run out. */
export type Ending = 'served' | 'retried' | 'failed' | 'overdue';

/** A waiter, as its line sees it. */
export interface Member {
  readonly arrival: number;
  /** What it waited for. */
  readonly boxes: ReadonlySet<VBox>;
  line: Line | null;
  /** Set once it has retried where one behind it was served. Its retries say nothing about the others. */
  isPicky: boolean;
  /** Lets it make an attempt. */
  start(): void;
}

/** The line that each box last woke somebody into. */
const lineOf = new WeakMap<VBox, Line>();

/** Waiters that have been woken by the same boxes, and have yet to run again. */
export class Line {
  /** By arrival. */
  private members: Member[] = [];
  /** The one whose attempt the rest wait for. */
  private leader: Member | null = null;
  private lastStarted: Member | null = null;
  /** The leaders that have retried since the last change. */
  private passed: Member[] = [];
  private state: 'serving' | 'resting' | 'sweeping' = 'serving';
  private timer: NodeJS.Timeout | null = null;

  private constructor(
    /** Whether a member has written what another waited for. */
    private isContended: boolean,
    private delayMs: number,
  ) {}

  /** The line for a `group` that `box` has woken, with all who are still in line for it, or behind any of them. */
  static of(box: VBox, group: readonly Member[]): Line {
    const earlier = [...new Set([lineOf.get(box), ...group.map(({ line }) => line)])].filter((line) => line != null);
    const [longest] = earlier.sort((a, b) => b.length - a.length);
    // An empty line may have been that of others too, who wait for something else.
    const line = longest?.length > 0 ? longest : new Line(longest?.isContended ?? false, longest?.delayMs ?? 0);
    for (const other of earlier) {
      if (other === line) continue;
      for (const member of other.members.splice(0)) line.insert(member);
      other.advance();
    }
    for (const member of group) line.insert(member);
    lineOf.set(box, line);
    line.passed = [];
    line.state = 'serving';
    return line;
  }

  /** Starts as many members as may run. */
  advance(): void {
    const { members } = this;
    let started = 0;
    for (; started < members.length && this.state !== 'resting'; started++) {
      const member = members[started];
      if (this.leader !== null && this.leader.arrival < member.arrival) break;
      if (this.isContended && !member.isPicky) this.leader = member;
      this.lastStarted = member;
      member.start();
    }
    members.splice(0, started);
    if (members.length > 0 || this.timer === null) return;
    clearTimeout(this.timer);
    this.timer = null;
  }

  remove(member: Member): void {
    const index = this.placeOf(member);
    if (this.members[index] === member) this.members.splice(index, 1);
    // It may have been the one that a change would wake for all the others.
    if (this.state === 'resting' && this.passed.includes(member)) this.state = 'serving';
    this.advance();
  }

  noteWrites(member: Member, { boxes, count }: WriteSet): void {
    const rival = this.members[0] ?? this.lastStarted;
    if (rival !== member && !member.isPicky)
      this.isContended = boxes.slice(0, count).some((box) => rival.boxes.has(box));
  }

  noteEnding(member: Member, ending: Ending): void {
    if (member !== this.leader) return;
    this.leader = null;
    if (ending === 'served') {
      if (this.passed.length > 0) this.delayMs = 0;
      for (const passed of this.passed.splice(0)) passed.isPicky = true;
      this.state = 'serving';
    } else if (ending === 'retried') {
      this.passed.push(member);
      if (this.state === 'serving' && this.members.length > SHORT_LINE) this.rest();
    }
  }

  private get length(): number {
    return this.members.length + (this.leader === null ? 0 : 1);
  }

  private rest(): void {
    this.state = 'resting';
    if (this.delayMs === 0) this.sweep();
    else this.timer ??= setTimeout(() => this.sweepOnTimer(), this.delayMs);
  }

  private sweepOnTimer(): void {
    this.timer = null;
    this.sweep();
    this.advance();
  }

  private sweep(): void {
    this.state = 'sweeping';
    this.delayMs = Math.min(4 * this.delayMs || 1, DELAY_MS_EACH * this.members.length);
  }

  private insert(member: Member): void {
    member.line = this;
    this.members.splice(this.placeOf(member), 0, member);
  }

  /** How many members arrived before `member`. */
  private placeOf({ arrival }: Member): number {
    let [low, high] = [0, this.members.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.members[middle].arrival < arrival) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
