import { afterCommit } from '@atom-stm/stm';
import { current, LiveQuery } from '@atom-stm/stm/recording';
import {
  checkFunction,
  checkOptions,
  checkSynchronous,
  describeError,
  FUNCTION,
  isThenable,
  listenTo,
  type Rule,
  SIGNAL,
  stopListeningTo,
  warn,
} from '@atom-stm/stm/support';
import { copyList } from './content/copy.js';
import { equalLists } from './content/equal.js';

/** The options of `subscribe`. */
export interface SubscribeOptions<T> {
  /** Ends the subscription when it is aborted. */
  readonly signal?: AbortSignal;
  /** Whether the listener need not hear of `now`. By default, whether the two have the same content. */
  readonly equals?: (before: T, now: T) => boolean;
  /** Gets what the query or the listener throws, which is otherwise a process warning. The subscription goes on. */
  readonly onError?: (error: unknown) => void;
}

type Listener<T> = (result: T, before: T | undefined) => unknown;

const RULES: Readonly<Record<string, Rule>> = { signal: SIGNAL, equals: FUNCTION, onError: FUNCTION };

/**
 * Calls `listener` with the result of `query`, at once and after each commit that changes it. Returns a function that
 * stops it. In a transaction, it starts after the commit.
 */
export function subscribe<T>(
  query: () => T,
  listener: (result: T, before: T | undefined) => unknown,
  options?: SubscribeOptions<NoInfer<T>>,
): () => void {
  checkSynchronous('subscribe()', query);
  checkFunction('subscribe(), after its query,', listener);
  checkOptions('subscribe()', options, RULES);
  const subscription = new Subscription(query, listener, options ?? {});
  const transaction = current();
  transaction?.markUncacheable('subscribed');
  if (transaction === null) subscription.start();
  else afterCommit(() => subscription.startSoon());
  return subscription.stop;
}

class Subscription<T> {
  private readonly query: LiveQuery<T>;
  private before: T | undefined;
  /** A copy of `before`, which neither the listener nor a change in place can reach. Null if any result must be delivered. */
  private delivered: readonly unknown[] | null = null;
  /** Until `subscribe` returns, collects the errors to throw to its caller. */
  private forCaller: unknown[] | null = null;
  private isStopped = false;

  constructor(
    query: () => T,
    private readonly listener: Listener<T>,
    private readonly options: SubscribeOptions<T>,
  ) {
    this.query = new LiveQuery(query, this);
  }

  start(): void {
    if (!this.obeySignal()) return;
    const errors: unknown[] = [];
    if (this.options.onError === undefined) this.forCaller = errors;
    this.query.refresh();
    this.forCaller = null;
    if (errors.length === 0) return;
    this.stop();
    throw errors[0];
  }

  startSoon(): void {
    if (this.obeySignal()) this.query.plan();
  }

  readonly stop = (): void => {
    const { signal } = this.options;
    if (signal !== undefined) stopListeningTo(signal, this.stop);
    this.query.stop();
    this.isStopped = true;
    this.before = undefined;
    this.delivered = null;
  };

  onResult(result: T): void {
    const { before, delivered, listener } = this;
    const { equals } = this.options;
    try {
      if (delivered !== null && (equals ? equals(before as T, result) : equalLists(delivered, [result]))) return;
      if (this.isStopped) return;
      this.before = result;
      this.delivered = equals ? [] : copyList([result]);
      const outcome = listener(result, before);
      if (isThenable(outcome)) outcome.then(undefined, (error) => this.report(error));
    } catch (error) {
      this.report(error);
    }
  }

  onError(error: unknown): void {
    this.delivered = null;
    this.report(error);
  }

  /** Makes the signal stop the subscription. False if it is stopped or aborted already. */
  private obeySignal(): boolean {
    const { signal } = this.options;
    if (this.isStopped || signal?.aborted) return false;
    if (signal !== undefined) listenTo(signal, this.stop);
    return true;
  }

  private report(error: unknown): void {
    if (this.forCaller !== null) this.forCaller.push(error);
    else runReporter(this.options.onError ?? warnOf, error);
  }
}

function runReporter(reporter: (error: unknown) => void, error: unknown): void {
  try {
    reporter(error);
  } catch (second) {
    warnOf(second);
  }
}

function warnOf(cause: unknown): void {
  const message = `A subscription without the option onError threw, and goes on: ${describeError(cause)}`;
  warn('SubscriptionWarning', message, { cause });
}
