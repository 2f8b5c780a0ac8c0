// Transactions that contend for something in a durable heap would each take a trip to the database. So they make their next
// attempts one after the other, each on top of the writes of those before, and go there as one commit. No member learns its
// outcome before that commit has ended.
import { conclude } from '../../core/commit.js';
import { type Origin, runOutside } from '../../core/context.js';
import type { Deadline } from '../../core/limits/deadline.js';
import type { Caller, Sent, Store } from '../../core/store.js';
import { clearTimeout, nextTurn, performance, setTimeout } from '../../platform.js';
import { AsyncTransaction, type Kept } from '../async/async-transaction.js';
import { Attempts, FailedAttempt } from '../attempts.js';
import { ContentionManager } from './contention-manager.js';
import { disturbedBy } from './subjects.js';

/** No further attempt starts once the first has been under way for so long. */
export const GATHERING_MS = 10;
/** If the database takes longer, the members in the queue go on alone, so that their timeouts can fire. */
const STALL_MS = 250;
const TURN_MS = 50;

/** What a member is told while it waits. `Sent` is what has become of the writes that it has made or seen. */
export type Notice = Sent | 'run' | 'disbanded';

export class ConvoyMember implements Caller {
  /** The member's index among the writers. For a reader, the index of the last writer before it. */
  place = -1;
  hasWritten = false;
  hasLeft = false;
  sent: Sent | null = null;
  private readonly notices: Notice[] = [];
  private listener: ((notice: Notice) => void) | null = null;

  constructor(
    readonly deadline: Deadline | null,
    readonly signal: AbortSignal | undefined,
    private readonly onEnd: (member: ConvoyMember) => void,
  ) {}

  nextNotice(): Promise<Notice> {
    if (this.notices.length > 0) return Promise.resolve(this.notices.shift() as Notice);
    return new Promise((resolve) => {
      this.listener = resolve;
    });
  }

  tell(notice: Notice): void {
    if (this.listener === null) this.notices.push(notice);
    else this.listener(notice);
    this.listener = null;
  }

  end(sent: Sent): void {
    this.sent = sent;
    this.onEnd(this);
  }
}

/** The convoys, by the subject that their members contend for. */
const convoys = new Map<object, Convoy>();

export class Convoy {
  private queue: ConvoyMember[] = [];
  /** How many members of the queue have been told to run. */
  private called = 0;
  /** How many members were in the queue when `combined` took its snapshot. */
  private early = 0;
  private running: ConvoyMember | null = null;
  /** The members whose outcome depends on the next commit: they have written, or may have seen such writes. */
  private included: ConvoyMember[] = [];
  private writers = 0;
  /** Holds all that the members have read and written, and lends its logs to each in turn. */
  private combined!: AsyncTransaction;
  private gatheringEnds = 0;
  private expectsAnother = false;
  private isDisbanded = false;
  /** Lets the loop of `run` go on. */
  private resume: () => void = () => {};

  private constructor(
    readonly store: Store,
    private readonly subject: object,
  ) {
    convoys.set(subject, this);
    runOutside(() => this.run());
  }

  /** The convoy for `subject`, which is made if need be. Null if the subject has a convoy in another heap. */
  static over(subject: object, store: Store): Convoy | null {
    const convoy = convoys.get(subject) ?? new Convoy(store, subject);
    return convoy.store === store ? convoy : null;
  }

  /** A convoy that contends for something that `transaction` writes, or null. */
  static inTheWayOf(transaction: AsyncTransaction): Convoy | null {
    if (convoys.size === 0) return null;
    const { store, writes } = transaction;
    const isInTheWay = (subject: object): boolean => convoys.get(subject)?.store === store;
    for (let slot = 0; slot < writes.count; slot++)
      if (isInTheWay(writes.boxes[slot])) return convoys.get(writes.boxes[slot]) as Convoy;
    const subject = transaction.collections === null ? undefined : disturbedBy(transaction).find(isInTheWay);
    return subject === undefined ? null : (convoys.get(subject) as Convoy);
  }

  join(deadline: Deadline | null, signal: AbortSignal | undefined): ConvoyMember {
    const member = new ConvoyMember(deadline, signal, this.noteEnd);
    if (this.isDisbanded) member.tell('disbanded');
    else this.queue.push(member);
    return member;
  }

  /** For a member that has been told to run. `endAttempt` or `leaveBehind` must follow. */
  beginAttempt(startedBy: Origin, deadline: Deadline | null): AsyncTransaction {
    return this.combined.lend(startedBy, deadline);
  }

  /**
   * Returns whether the member must wait for a notice, since what it has written or seen is not durable yet.
   * `bringsAnother` says that one more member is about to join.
   */
  endAttempt(member: ConvoyMember, attempt: AsyncTransaction, kept: Kept, bringsAnother = false): boolean {
    member.hasWritten = this.combined.takeBack(attempt, kept);
    if (member.hasWritten) this.writers++;
    member.place = this.writers - 1;
    if (this.writers > 0) this.included.push(member);
    const mustWait = this.writers > 0;
    this.expectsAnother ||= bringsAnother;
    this.callNext();
    return mustWait;
  }

  /** Goes on without the member whose attempt is running. */
  leaveBehind(attempt: AsyncTransaction): void {
    this.combined.cutLoose(attempt);
    this.callNext();
  }

  /** For a member that stops waiting, and has not written. */
  leave(member: ConvoyMember): void {
    member.hasLeft = true;
    if (member === this.running) this.callNext();
  }

  private async run(): Promise<void> {
    let attempts = new Attempts(undefined, null);
    let contention = new ContentionManager(attempts, null, false);
    try {
      do {
        await contention.queueFor([this.subject], TURN_MS);
        const start = performance.now();
        await this.runMembers(attempts, start);
        const ms = performance.now() - start;
        const conflict = await this.commitMembers(contention, ms);
        if (conflict !== null) {
          const contended = contention.contended(this.combined, conflict);
          // The members may be in each other's way, or one may starve. If each goes alone, the others get through.
          if (attempts.isPriorityFutile()) break;
          this.reportOutcome();
          attempts.note(conflict, ms);
          await contention.recover(conflict, contended);
          continue;
        }
        contention.end('served');
        attempts = new Attempts(undefined, null);
        contention = new ContentionManager(attempts, null, false);
        // Callers that contend in a loop are about to come back.
        if (this.reportOutcome() > 1) await new Promise<void>(nextTurn);
      } while (this.queue.length > 0);
    } catch {
      // The heap is closed, or has no room for all their writes. Each member goes on alone, and finds out for itself.
    } finally {
      contention.end('failed');
      this.disband();
      this.reportOutcome();
    }
  }

  private runMembers(attempts: Attempts, start: number): Promise<void> {
    this.combined = AsyncTransaction.openCombined();
    attempts.begin(this.combined);
    this.combined.bind(this.store);
    this.early = this.queue.length;
    this.gatheringEnds = start + GATHERING_MS;
    return new Promise((resolve) => {
      this.resume = resolve;
      this.callNext();
    });
  }

  private callNext(): void {
    const { queue } = this;
    this.running = null;
    while (this.called < queue.length && (this.called === 0 || performance.now() < this.gatheringEnds)) {
      // A member that joined after the snapshot may need to see a later commit. With no writer before it, nothing would
      // validate its reads, so it waits for the next round.
      if (this.writers === 0 && this.called >= this.early) break;
      const member = queue[this.called++];
      if (member.hasLeft) continue;
      this.running = member;
      member.tell('run');
      return;
    }
    if (this.expectsAnother) {
      this.expectsAnother = false;
      nextTurn(() => this.callNext());
      return;
    }
    this.queue = queue.slice(this.called);
    this.called = 0;
    this.resume();
  }

  /** Commits the combined attempt, and leaves each writer's outcome in its `sent`. Gives the conflict, if there is one. */
  private async commitMembers(contention: ContentionManager, ms: number): Promise<FailedAttempt | null> {
    const { combined } = this;
    const writers = this.included.filter((member) => member.hasWritten);
    if (writers.length === 0) return null;
    for (let wait = contention.awaitTurn(combined, ms); wait !== null; wait = contention.awaitTurn(combined, ms))
      await wait;
    const stall = setTimeout(() => this.disband(), STALL_MS);
    await new Promise<void>((resolve) => {
      this.resume = resolve;
      (this.store as Required<Store>).send(combined, writers);
    }).finally(() => clearTimeout(stall));
    const sent = writers.find((member) => !isFailure(member.sent))?.sent ?? null;
    const conflict = sent === null ? null : conclude(combined, sent);
    return conflict === null ? null : FailedAttempt.ofConflict(combined, conflict);
  }

  /** The store may call this in the middle of other work, so it only takes note. */
  private readonly noteEnd = (member: ConvoyMember): void => {
    // A member that has failed, as by its own timeout, does not wait for the rest.
    if (isFailure(member.sent)) member.tell(member.sent);
    if (--this.writers === 0) this.resume();
  };

  /** Tells the included members the outcome, and after a conflict puts them first in the queue. Returns how many they were. */
  private reportOutcome(): number {
    const { included } = this;
    const known = included.find((member) => member.sent !== null && !isFailure(member.sent));
    const waiting = included.filter((member) => !member.hasLeft && !isFailure(member.sent));
    const sent = known?.sent ?? 'disbanded';
    this.combined?.end();
    this.included = [];
    this.writers = 0;
    const goesAgain = typeof sent === 'object' && !this.isDisbanded;
    for (const member of waiting) {
      member.sent = null;
      if (typeof sent === 'number') member.tell(sent - (known as ConvoyMember).place + member.place);
      else member.tell(goesAgain ? sent : 'disbanded');
    }
    if (goesAgain) this.queue = waiting.concat(this.queue);
    return included.length;
  }

  private disband(): void {
    if (!this.isDisbanded) convoys.delete(this.subject);
    this.isDisbanded = true;
    for (const member of this.queue.splice(0)) member.tell('disbanded');
  }
}

export function isFailure(notice: Notice | null): notice is { readonly error: unknown } {
  return typeof notice === 'object' && notice !== null && 'error' in notice;
}
