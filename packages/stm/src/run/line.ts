// Only running a waiter shows whether it can go on. If waiters compete for what they wait for, running them all at every
// change takes quadratic time, and nearly all retry. So those run one at a time until one retries. The rest then run
// together, in a sweep, after a delay that grows for as long as the sweeps serve nobody.
import type { VBox } from '../core/vbox.js';
import { ByArrival } from './by-arrival.js';

/** A line this short is always swept at once. */
const SHORT_LINE = 4;
/** The longest delay, for each waiter in line. It keeps the cost of sweeping linear. */
const DELAY_MS_EACH = 2;

/** How an attempt of a waiter ended. It is `'overdue'` if it has not, and its priority has run out. */
export type Ending = 'served' | 'retried' | 'failed' | 'overdue';

/** What a line's members have been seen to do with the boxes that they waited for. */
type Nature = 'unknown' | 'watching' | 'competing';

/** A waiter, as its line sees it. */
export interface Member {
  readonly arrival: number;
  /** What it waited for. */
  readonly boxes: ReadonlySet<VBox>;
  /** Whether it has yet to make an attempt after being woken. */
  readonly isNew: boolean;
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
  private readonly members = new ByArrival<Member>();
  /** They may want something else than those before them, so they are not kept waiting for a sweep. */
  private newcomers: Member[] = [];
  /** The one whose attempt the rest wait for. */
  private leader: Member | null = null;
  /** The last leader that retried, until anybody is served. */
  private passed: Member | null = null;
  private lastStarted: Member | null = null;
  /** Whether a leader has retried since the last change. */
  private isResting = false;
  private timer: NodeJS.Timeout | null = null;

  private constructor(
    public nature: Nature,
    private delayMs: number,
  ) {}

  /** The line for a `group` that `box` has woken, with all who are still in line for it, or behind any of them. */
  static of(box: VBox, group: readonly Member[]): Line {
    const earlier = [...new Set([...group.map(({ line }) => line), lineOf.get(box)])].filter((line) => line != null);
    const [longest] = earlier.sort((a, b) => b.length - a.length);
    // An empty line may have been that of others too, who wait for something else.
    const line = longest?.length > 0 ? longest : new Line(longest?.nature ?? 'unknown', longest?.delayMs ?? 0);
    for (const other of earlier) {
      if (other === line) continue;
      for (const member of other.members.items.splice(0)) line.add(member);
      other.advance();
    }
    for (const member of group) line.add(member);
    lineOf.set(box, line);
    line.isResting = false;
    return line;
  }

  /** Starts as many members as may run. */
  advance(): void {
    const { items } = this.members;
    if (this.nature !== 'competing') this.startAll(items.splice(0));
    while (items.length > 0 && !this.isResting && items[0].arrival < (this.leader?.arrival ?? Infinity)) {
      if (!items[0].isPicky) this.leader = items[0];
      this.startAll(items.splice(0, 1));
    }
    if (items.length > 0) return;
    this.newcomers = [];
    clearTimeout(this.timer ?? undefined);
    this.timer = null;
  }

  remove(member: Member): void {
    this.members.delete(member);
    if (member === this.passed) {
      // It was the one that a change would wake for all the others.
      this.passed = null;
      this.isResting = false;
    }
    this.advance();
  }

  /** Learns from what a member is about to commit. */
  noteWrites(member: Member, written: readonly VBox[]): void {
    const writesFor = ({ boxes }: Member): boolean => written.some((box) => boxes.has(box));
    const rival = this.members.items[0] ?? this.lastStarted;
    if (!writesFor(member)) {
      if (this.nature !== 'competing' || member === this.leader) this.nature = 'watching';
    } else if (rival !== member && writesFor(rival)) {
      this.nature = 'competing';
    } else if (this.nature === 'watching') {
      this.nature = 'unknown';
    }
  }

  noteEnding(member: Member, ending: Ending): void {
    const { passed } = this;
    if (ending === 'served' && passed !== null && passed.arrival <= member.arrival) {
      this.passed = null;
      if (passed !== member) [passed.isPicky, this.delayMs, this.isResting] = [true, 0, false];
    }
    if (member !== this.leader) return;
    this.leader = null;
    if (ending === 'retried') this.rest(member);
  }

  private get length(): number {
    return this.members.items.length + (this.leader === null ? 0 : 1);
  }

  private add(member: Member): void {
    member.line = this;
    this.members.add(member);
    if (member.isNew) this.newcomers.push(member);
  }

  private rest(passed: Member): void {
    this.passed = passed;
    this.isResting = true;
    this.startAll(this.newcomers.splice(0).filter((member) => member.isNew && this.members.delete(member)));
    if (this.delayMs === 0 || this.members.items.length <= SHORT_LINE) this.sweep();
    else this.timer ??= setTimeout(() => this.sweep(), this.delayMs);
  }

  private sweep(): void {
    const all = this.members.items.splice(0);
    if (all.length > SHORT_LINE) this.delayMs = Math.min(4 * this.delayMs || 1, DELAY_MS_EACH * all.length);
    this.startAll(all);
    this.advance();
  }

  private startAll(members: readonly Member[]): void {
    this.lastStarted = members.at(-1) ?? this.lastStarted;
    for (const member of members) member.start();
  }
}
