import { setImmediate as microtasksDone } from 'node:timers/promises';
import { type Scheduler, STEPS_PER_MS } from './scheduler.js';

interface Pending {
  readonly deadline: number;
  readonly fire: (outcome: 'ok' | 'timed-out') => void;
  /** The scheduler's wait, if a notification can end it early. */
  readonly wait?: number;
}

/** A thread's timers and asynchronous waits, on the scheduler's clock. */
export class EventLoop {
  private readonly pending = new Set<Pending>();

  constructor(private readonly scheduler: Scheduler) {}

  add(deadline: number, fire: Pending['fire'], wait?: number): Pending {
    const event = { deadline, fire, wait, ref: () => event, unref: () => event };
    this.pending.add(event);
    return event;
  }

  after(ms: number, fire: () => void): Pending {
    return this.add(this.scheduler.now + Math.ceil(ms * STEPS_PER_MS), fire);
  }

  cancel(event: Pending): void {
    this.pending.delete(event);
  }

  /** Fires events until `work` has settled. */
  async run(work: unknown): Promise<void> {
    if (!(work instanceof Promise)) return;
    let settled = false;
    const settle = () => {
      settled = true;
    };
    work.then(settle, settle);
    for (await microtasksDone(); !settled; await microtasksDone()) this.fireNext();
    await work;
  }

  private fireNext(): void {
    const { scheduler } = this;
    const events = [...this.pending];
    const isNotified = ({ wait }: Pending) => wait !== undefined && scheduler.isNotified(wait);
    const event = events.find((event) => isNotified(event) || event.deadline <= scheduler.now);
    if (event === undefined) {
      scheduler.block(Math.min(...events.map((event) => event.deadline)));
      return;
    }
    const outcome = isNotified(event) ? 'ok' : 'timed-out';
    if (event.wait !== undefined) scheduler.delist(event.wait);
    this.pending.delete(event);
    event.fire(outcome);
  }
}
