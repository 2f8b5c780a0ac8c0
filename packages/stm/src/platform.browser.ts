// What stands in for platform.ts in a browser.

export const IS_NODE: boolean = false;
export const ORIGIN: string = 'a bundle';
export const threadId = 0;
export const { performance, setTimeout, clearTimeout, setInterval, clearInterval } = globalThis;

/** Reaches only as far as synchronous code. */
export class AsyncLocalStorage<T> {
  private carried: T | undefined;

  getStore(): T | undefined {
    return this.carried;
  }

  run<Result>(carried: T, body: () => Result): Result {
    const outer = this.carried;
    this.carried = carried;
    try {
      return body();
    } finally {
      this.carried = outer;
    }
  }
}

export const createHook = (): { enable(): void } => ({ enable() {} });
export const executionAsyncId = (): number => 0;
export const executionAsyncResource = (): object => ({});
export const channel = (): { hasSubscribers: boolean } => ({ hasSubscribers: false });
export const inPresentContext = (work: () => void): (() => void) => work;
export const isSetInEnvironment = (): boolean => false;

/** A page may have a polyfill. If not, nothing is an instance of this. */
export const Buffer: unknown = globalThis.Buffer ?? class extends Uint8Array {};

/** Enough for an error message. */
export function inspect(value: unknown): string {
  if (typeof value === 'string') return `'${value.slice(0, 40)}'`;
  return Object(value) === value ? Object.prototype.toString.call(value) : String(value);
}

export function warn(name: string, message: string, options?: ErrorOptions): void {
  console.warn(Object.assign(new Error(message, options), { name }));
}

export function nextTurn(work: () => void): unknown {
  return setTimeout(work);
}
