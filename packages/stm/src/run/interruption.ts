import { type AtomicOptions, timedOut } from './attempts.js';

/** The options of `atomicAsync`. */
export interface AtomicAsyncOptions extends AtomicOptions {
  /** Ends the transaction at once with the signal's reason, and nothing written. */
  readonly signal?: AbortSignal;
}

/** `setTimeout` takes anything longer for 1 ms. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A transaction's `signal` and `timeout`, which can cut into anything that it awaits. */
export class Interruption {
  private fired: { readonly reason: unknown } | null = null;
  private listener: ((reason: unknown) => void) | null = null;
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly signal: AbortSignal | undefined;
  private readonly onAbort = (): void => this.fire(this.signal?.reason);

  private constructor(options: AtomicAsyncOptions) {
    const { signal, timeout = Infinity } = options;
    this.signal = signal;
    signal?.addEventListener('abort', this.onAbort);
    if (timeout <= LONGEST_TIMER_MS) this.timer = setTimeout(() => this.fire(timedOut(options)), timeout);
  }

  /** Null if the options ask for none. Throws if the signal is already aborted. */
  static of(options: AtomicAsyncOptions | undefined): Interruption | null {
    if (options?.signal === undefined && options?.timeout === undefined) return null;
    options.signal?.throwIfAborted();
    return new Interruption(options);
  }

  /** Settles like `work`, unless it is interrupted first. `onInterrupt` then hears of it synchronously. */
  race<T>(work: Promise<T>, onInterrupt?: (reason: unknown) => void): Promise<T> {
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
    this.signal?.removeEventListener('abort', this.onAbort);
  }

  private fire(reason: unknown): void {
    if (this.fired !== null) return;
    this.fired = { reason };
    this.listener?.(reason);
  }
}

/** `work`, or the race of it against an interruption. */
export function unlessInterrupted<T>(interruption: Interruption | null, work: Promise<T>): Promise<T> {
  return interruption === null ? work : interruption.race(work);
}
