import type { Deadline } from '../../core/limits/deadline.js';
import { performance } from '../../platform.js';
import type { AtomicOptions } from '../attempts.js';
import { type Listener, listenTo, stopListeningTo } from './signals.js';

/** The options of `atomicAsync`. */
export interface AtomicAsyncOptions extends Omit<AtomicOptions, 'exclusive'> {
  /** Ends the transaction at once with the signal's reason, and nothing written. */
  readonly signal?: AbortSignal;
}

/** `setTimeout` takes anything longer for 1 ms. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A timer that fires in `ms`, or none if that is too far off for one. */
export function timerFor(ms: number, fire: () => void): NodeJS.Timeout | undefined {
  return ms <= LONGEST_TIMER_MS ? setTimeout(fire, Math.max(0, Math.ceil(ms))) : undefined;
}

/** A transaction's `signal` and `timeout`, which can cut into anything that it awaits. */
export class Interruption {
  private fired: { readonly reason: unknown } | null = null;
  private listener: Listener | null = null;
  /** The interruptions of nested levels. Null until there is one. */
  private nested: Set<Interruption> | null = null;
  private readonly timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly signal: AbortSignal | undefined,
    deadline: Deadline | null,
    private readonly outer: Interruption | null,
  ) {
    if (outer !== null) outer.nested = (outer.nested ?? new Set<Interruption>()).add(this);
    if (signal !== undefined) listenTo(signal, this.fire);
    if (deadline !== null) this.timer = timerFor(deadline.at - performance.now(), () => this.fire(deadline.error()));
  }

  /** Null if neither this level nor an `outer` one has a signal or a deadline. Throws if one of them has fired already. */
  static of(
    signal: AbortSignal | undefined,
    deadline: Deadline | null,
    outer: Interruption | null,
  ): Interruption | null {
    if (signal === undefined && deadline === null && outer === null) return null;
    outer?.throwIfFired();
    signal?.throwIfAborted();
    return new Interruption(signal, deadline, outer);
  }

  get hasFired(): boolean {
    return this.fired !== null;
  }

  /** Settles like `work`, unless it is interrupted first. `onInterrupt` then hears of it synchronously. */
  race<T>(work: Promise<T>, onInterrupt?: Listener): Promise<T> {
    return new Promise((resolve, reject) => {
      this.listener = (reason) => {
        onInterrupt?.(reason);
        reject(reason);
      };
      if (this.fired !== null) this.listener(this.fired.reason);
      work.then(resolve, reject);
    });
  }

  throwIfFired(): void {
    if (this.fired !== null) throw this.fired.reason;
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.outer?.nested?.delete(this);
    if (this.signal !== undefined) stopListeningTo(this.signal, this.fire);
  }

  private readonly fire: Listener = (reason) => {
    // A set visits what is added meanwhile, which reaches any depth of nesting without recursion.
    const reached = new Set<Interruption>([this]);
    for (const level of reached) {
      if (level.fired !== null) continue;
      level.fired = { reason };
      level.listener?.(reason);
      for (const inner of level.nested ?? []) reached.add(inner);
    }
  };
}

/** `work`, or the race of it against an interruption. */
export function unlessInterrupted<T>(interruption: Interruption | null, work: Promise<T>): Promise<T> {
  return interruption === null ? work : interruption.race(work);
}

/** Settles with false when `work` does or a signal is aborted, and with true after `ms`. Call `dispose` afterwards. */
export function firstOf(
  work: Promise<void>,
  ms: number,
  signals: readonly AbortSignal[],
): { readonly ranOut: Promise<boolean>; dispose(): void } {
  let settle!: (ranOut: boolean) => void;
  const ranOut = new Promise<boolean>((resolve) => {
    settle = resolve;
  });
  const end = (): void => settle(false);
  const timer = timerFor(ms, () => settle(true));
  work.then(end);
  for (const signal of signals) listenTo(signal, end);
  if (signals.some((signal) => signal.aborted)) end();
  const dispose = (): void => {
    clearTimeout(timer);
    for (const signal of signals) stopListeningTo(signal, end);
  };
  return { ranOut, dispose };
}
