import { StmError } from '@atom-stm/stm';

/** A memoized call needs its own result. */
export class CycleError extends StmError {
  override name = 'CycleError';

  constructor(
    /** The calls, from the first of the cycle to its repetition, such as `['a(1)', 'b(1)', 'a(1)']`. */
    readonly cycle: readonly string[],
  ) {
    const shown = cycle.length > 12 ? [...cycle.slice(0, 6), `(${cycle.length - 12} more)`, ...cycle.slice(-6)] : cycle;
    super(
      `A memoized call needs its own result, in this cycle: ${shown.join(' -> ')}. Give the recursion a base case.`,
    );
  }
}

/** `MemoCache.search` found no valid entry. */
export class NotFoundError extends StmError {
  override name = 'NotFoundError';
}
