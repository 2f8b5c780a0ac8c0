import type { AsyncTransaction } from './run/async/async-transaction.js';
import { type Forked, runFork } from './run/async/fork.js';
import type { Recording } from './traces/call-recording.js';

/** A call whose result other transactions may be waiting for. */
interface ForkedCall {
  readonly transaction: AsyncTransaction;
  start(recording: Recording): unknown;
  /** Called once the result of `start` has been awaited, while the recording is still open. */
  end(result: unknown): void;
}

/** Runs `call` in a fork of its transaction. No signal or deadline cuts the fork short, since others may need its result. */
export function runCallFork(call: ForkedCall, writeBan: string | null): Promise<Forked<unknown>> {
  const body = async (fork: AsyncTransaction, recording: Recording): Promise<unknown> => {
    fork.owner = call;
    fork.mayVanish = true;
    fork.deadline = null;
    const result = await call.start(recording);
    fork.resume();
    call.end(result);
    return result;
  };
  return runFork(call.transaction, body, writeBan, null);
}
