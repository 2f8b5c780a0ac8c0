import { TimeoutError } from '../../errors.js';
import { performance } from '../../platform.js';

/** The moment at which the `timeout` of a transaction, or of a level nested in one, runs out. */
export class Deadline {
  readonly at: number;

  private constructor(
    readonly timeout: number,
    private readonly isNested: boolean,
  ) {
    this.at = performance.now() + timeout;
  }

  /** Null if there is no `timeout`. */
  static after(timeout: number | undefined, isNested = false): Deadline | null {
    return timeout === undefined ? null : new Deadline(timeout, isNested);
  }

  static earlier(a: Deadline | null, b: Deadline | null): Deadline | null {
    return a === null || (b !== null && b.at < a.at) ? b : a;
  }

  error(): TimeoutError {
    const outcome = this.isNested
      ? `The nested transaction did not end within its timeout of ${this.timeout} ms, and its writes were undone.`
      : `The transaction did not commit within its timeout of ${this.timeout} ms, and wrote nothing.`;
    return new TimeoutError(`${outcome} Allow it more time, or see transactionStats() for what it competes over.`);
  }
}

/** The milliseconds until `deadline`. Throws if it has passed. */
export function timeLeft(deadline: Deadline | null): number {
  if (deadline === null) return Infinity;
  const ms = deadline.at - performance.now();
  if (ms <= 0) throw deadline.error();
  return ms;
}

/** How long to have priority for work that has taken `workMs`: enough to do it again, and little if it gets stuck. */
export function priorityMsFor(workMs: number): number {
  return 20 + 4 * workMs;
}
