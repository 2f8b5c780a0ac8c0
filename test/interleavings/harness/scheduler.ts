// One thread at a time holds the baton, and decides at each of its steps whether to pass it on. So a step that keeps
// the baton costs no switch, and a run is a function of its seed. Time is counted in steps.
import { mix, Random } from './random.js';

/** Thread 0 makes the heap, watches the others and audits the outcome. It is never stopped. */
export const THREADS = 4;
export const SUPERVISOR = 0;
export const STEPS_PER_MS = 10_000;
const MAX_STEPS = 1_000_000;
const MAX_WAITS = 8;
/** After this many steps a run chooses other places to stall at. */
const PHASE_STEPS = 4000;
/** In place of the address of a wait: it has been notified, or the entry is unused. */
const NOTIFIED = -1;
const UNUSED = 0;

export const enum Status {
  Ready,
  Blocked,
  Stopped,
  Finished,
}

const enum Run {
  Over,
  Steps,
  Now,
  /** The earliest time at which a stall or a wait ends. */
  NextDue,
  /** A hash of every switch so far. */
  Trace,
  Words,
}

/** Unwinds a thread once the run is over. */
export const OVER = new Error('The run is over.');
export const OVERFLOW = new RangeError('Maximum call stack size exceeded');

/** The state of a run that all its threads share. */
export class Board {
  readonly run: Float64Array;
  readonly status: Float64Array;
  readonly dueAt: Float64Array;
  readonly waits: Float64Array;
  /** 1 for a thread that is in `SharedHeap.attach`. */
  readonly attaching: Float64Array;
  readonly gates: Int32Array;

  constructor(readonly buffer = new SharedArrayBuffer(1024)) {
    let used = 0;
    const take = (length: number) => {
      used += length;
      return new Float64Array(buffer, 8 * (used - length), length);
    };
    this.run = take(Run.Words);
    this.status = take(THREADS);
    this.dueAt = take(THREADS);
    this.waits = take(THREADS * MAX_WAITS);
    this.attaching = take(THREADS);
    this.gates = new Int32Array(buffer, 8 * used, THREADS);
  }

  get schedule(): string {
    return `${this.run[Run.Steps]} steps, trace ${this.run[Run.Trace].toString(16)}`;
  }
}

/** What a seed decides for all threads. */
export function planOf(seed: number) {
  const random = new Random(seed, -1);
  const victims = Array.from({ length: random.pick([0, 0, 0, 1, 1, 2]) }, () => 1 + random.below(THREADS - 1));
  return {
    /** A race needs a stall at one or two places in the code, so each run dwells on a few, however seldom reached. */
    placesPerChosen: random.pick([4, 12, 40]),
    stallsPerStep: random.pick([0, 0, 0.0003, 0.003]),
    longestStall: random.pick([300, 3000, 10_000, 30_000]),
    /** Whether a thread goes on, rather than cut another's stall short. */
    isPatient: random.pick([false, true]),
    /** At which of its stalls each thread stops for ever. */
    stopsAt: Array.from({ length: THREADS }, (_, thread) => (victims.includes(thread) ? random.magnitude(40) : 0)),
    /** How the others can learn that a thread has stopped. */
    notice: random.pick(['never', 'liveness file', 'watch'] as const),
  };
}

/** One thread's part in a run. */
export class Scheduler {
  readonly plan: ReturnType<typeof planOf>;
  private readonly random: Random;
  /** The kinds of the last three accesses, which stand for a place in the code. */
  private place = 0;
  private readonly stallsByPlace = new Map<number, number>();
  private stalls = 0;
  /** Whether it keeps the baton for as long as it can run. */
  undisturbed = false;
  /** Whether a call throws `OVERFLOW` where it would have stalled. */
  mayOverflow = false;

  constructor(
    private readonly board: Board,
    private readonly seed: number,
    readonly thread: number,
  ) {
    this.plan = planOf(seed);
    this.random = new Random(seed, thread);
  }

  get now(): number {
    return this.board.run[Run.Now];
  }

  get isOver(): boolean {
    return this.board.run[Run.Over] !== 0;
  }

  statusOf(thread: number): Status {
    return this.board.status[thread];
  }

  isAttaching(thread: number): boolean {
    return this.board.attaching[thread] === 1;
  }

  whileAttaching<T>(attach: () => T): T {
    this.board.attaching[this.thread] = 1;
    const result = attach();
    this.board.attaching[this.thread] = 0;
    return result;
  }

  /** A time that is later than every earlier one. */
  tick(): number {
    return ++this.board.run[Run.Now];
  }

  /** Comes before each access to shared memory. `kind` has ten bits. */
  step(kind: number, isCall = false): void {
    const { run } = this.board;
    this.count();
    const now = this.tick();
    if (this.undisturbed) return;
    this.place = ((this.place << 10) | kind) & 0x3fffffff;
    if (this.stallsHere()) this.stall(isCall);
    else if (now >= run[Run.NextDue]) this.yieldAs(Status.Ready, now);
  }

  /** Counts a step that no other thread could notice. */
  count(): void {
    if (this.isOver) throw OVER;
    if (++this.board.run[Run.Steps] > MAX_STEPS) throw new Error(`No end in sight after ${MAX_STEPS} steps.`);
  }

  pause(steps: number): void {
    this.yieldAs(Status.Ready, this.now + steps);
  }

  /** Starts to wait on an address. Returns the wait. */
  enlist(address: number): number {
    const wait = this.board.waits.indexOf(UNUSED, this.thread * MAX_WAITS);
    if (Math.floor(wait / MAX_WAITS) !== this.thread) throw new Error(`More than ${MAX_WAITS} waits in one thread.`);
    this.board.waits[wait] = address;
    return wait;
  }

  isNotified(wait: number): boolean {
    return this.board.waits[wait] === NOTIFIED;
  }

  delist(wait: number): void {
    this.board.waits[wait] = UNUSED;
  }

  notify(address: number, limit: number): number {
    const { waits } = this.board;
    let count = 0;
    for (let wait = waits.indexOf(address); wait >= 0 && count < limit; wait = waits.indexOf(address), count++) {
      waits[wait] = NOTIFIED;
      this.rouse(Math.floor(wait / MAX_WAITS));
    }
    return count;
  }

  /** Sleeps until `deadline` or a notification. The supervisor also wakes when nobody else can run. */
  block(deadline: number): void {
    this.yieldAs(Status.Blocked, deadline);
  }

  /** Whether no other thread will ever run again unless this one wakes it. */
  othersAreAtRest(): boolean {
    return this.board.dueAt.every((due, thread) => thread === this.thread || due === Infinity);
  }

  finish(): void {
    this.leave(Status.Finished);
  }

  awaitBaton(): void {
    const { gates } = this.board;
    while (Atomics.exchange(gates, this.thread, 0) === 0) Atomics.wait(gates, this.thread, 0);
    if (this.isOver) throw OVER;
  }

  endRun(): void {
    this.board.run[Run.Over] = 1;
    for (let thread = 0; thread < THREADS; thread++) this.open(thread);
  }

  private stallsHere(): boolean {
    const { plan, place, random } = this;
    const site = mix(mix(this.seed, Math.floor(this.board.run[Run.Steps] / PHASE_STEPS)), place);
    if (site % plan.placesPerChosen !== 0) return random.fraction() < plan.stallsPerStep;
    // A place in a loop must not use up the run.
    const earlier = this.stallsByPlace.get(site) ?? 0;
    if (random.fraction() * 2 * 4 ** earlier >= 1) return false;
    this.stallsByPlace.set(site, earlier + 1);
    return true;
  }

  private stall(isCall: boolean): void {
    if (isCall && this.mayOverflow) {
      this.mayOverflow = false;
      throw OVERFLOW;
    }
    if (++this.stalls === this.plan.stopsAt[this.thread]) this.leave(Status.Stopped);
    else this.pause(this.stallLength());
  }

  private stallLength(): number {
    const { random, plan } = this;
    return random.below(2) === 0 ? random.magnitude(plan.longestStall) : 1 + random.below(plan.longestStall);
  }

  private leave(status: Status): void {
    if (this.plan.notice === 'watch') this.rouse(SUPERVISOR);
    this.yieldAs(status, Infinity);
  }

  private rouse(thread: number): void {
    const { status, dueAt, run } = this.board;
    if (status[thread] !== Status.Blocked) return;
    status[thread] = Status.Ready;
    dueAt[thread] = this.now + this.random.magnitude(this.plan.longestStall);
    run[Run.NextDue] = Math.min(run[Run.NextDue], dueAt[thread]);
  }

  private yieldAs(status: Status, dueAt: number): void {
    if (this.isOver) throw OVER;
    const { board } = this;
    const { run } = board;
    board.status[this.thread] = status;
    board.dueAt[this.thread] = dueAt;
    const next = this.chooseNext();
    board.status[next] = Status.Ready;
    board.dueAt[next] = 0;
    run[Run.NextDue] = Math.min(...board.dueAt.filter((due) => due > this.now));
    if (next === this.thread) return;
    run[Run.Trace] = mix(run[Run.Trace], run[Run.Steps] * THREADS + next);
    this.open(next);
    this.awaitBaton();
  }

  private chooseNext(): number {
    const { status, dueAt, run } = this.board;
    const threads = [...dueAt.keys()].filter((thread) => dueAt[thread] < Infinity).sort((a, b) => dueAt[a] - dueAt[b]);
    const due = threads.filter((thread) => thread !== this.thread && dueAt[thread] <= this.now);
    if (due.length > 0) return this.random.pick(due);
    if (this.plan.isPatient && status[this.thread] === Status.Ready) return this.thread;
    // A stall is cut short before time is skipped, so that no timeout expires only because the scheduler was slow.
    const stalled = threads.find((thread) => status[thread] === Status.Ready);
    if (stalled !== undefined) return stalled;
    if (threads.length === 0) return SUPERVISOR;
    run[Run.Now] = Math.max(this.now, dueAt[threads[0]]);
    return threads[0];
  }

  private open(thread: number): void {
    Atomics.store(this.board.gates, thread, 1);
    Atomics.notify(this.board.gates, thread);
  }
}
