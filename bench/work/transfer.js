// Moving 1 from one variable to another, atomically.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { atomic, atomicAsync } from 'atom-stm';
import { time } from '../harness/timing.js';
import { boxesOf } from './boxes.js';

async function timeTransfers(run, balances) {
  const timing = await time(run);
  assert.deepEqual(await balances(), [-timing.operations, timing.operations]);
  return timing;
}

/** Gives a `run(count)` that transfers between two boxes. */
export function transfersBetween(from, to) {
  const transfer = () => {
    from.set(from.get() - 1);
    to.set(to.get() + 1);
  };
  return (count) => {
    for (let done = 0; done < count; done++) atomic(transfer);
  };
}

export function stm(place) {
  const [from, to] = boxesOf(place, [0, 0]);
  return timeTransfers(transfersBetween(from, to), () => [from.get(), to.get()]);
}

/** The transaction is built once, and one fiber runs a whole batch, so that starting the runtime costs nothing. */
export async function effect() {
  const [Effect, TxRef] = await Promise.all([import('effect/Effect'), import('effect/TxRef')]);
  const [from, to] = [TxRef.makeUnsafe(0), TxRef.makeUnsafe(0)];
  const withdraw = TxRef.update(from, (balance) => balance - 1);
  const deposit = TxRef.update(to, (balance) => balance + 1);
  const transfer = Effect.tx(Effect.andThen(withdraw, deposit));
  const transfers = Effect.fnUntraced(function* (count) {
    for (let done = 0; done < count; done++) yield* transfer;
  });
  return timeTransfers(
    (count) => Effect.runSync(transfers(count)),
    () => Effect.runSync(Effect.all([TxRef.get(from), TxRef.get(to)])),
  );
}

export async function mobx() {
  const { action, observable } = await import('mobx');
  const [from, to] = [observable.box(0), observable.box(0)];
  const transfer = action(() => {
    from.set(from.get() - 1);
    to.set(to.get() + 1);
  });
  const run = (count) => {
    for (let done = 0; done < count; done++) transfer();
  };
  return timeTransfers(run, () => [from.get(), to.get()]);
}

/** A transfer is done when the owner has answered, as a transaction is when it returns. A message is one number. */
export async function ownerThread() {
  const owner = new Worker(new URL('transfer-owner.js', import.meta.url));
  let onAnswer;
  owner.on('message', (answer) => onAnswer(answer));
  const ask = (message) =>
    new Promise((resolve) => {
      onAnswer = resolve;
      owner.postMessage(message);
    });
  const run = async (count) => {
    for (let done = 0; done < count; done++) await ask(1);
  };
  await once(owner, 'online');
  return timeTransfers(run, () => ask('balances')).finally(() => owner.terminate());
}

export function stmAwaiting(place) {
  const [from, to] = boxesOf(place, [0, 0]);
  const transfer = async () => {
    from.set(from.get() - 1);
    await null;
    to.set(to.get() + 1);
  };
  const run = async (count) => {
    for (let done = 0; done < count; done++) await atomicAsync(transfer);
  };
  return timeTransfers(run, () => [from.get(), to.get()]);
}

export async function asyncMutex() {
  const { Mutex } = await import('async-mutex');
  const mutex = new Mutex();
  let [from, to] = [0, 0];
  const transfer = async () => {
    from -= 1;
    await null;
    to += 1;
  };
  const run = async (count) => {
    for (let done = 0; done < count; done++) await mutex.runExclusive(transfer);
  };
  return timeTransfers(run, () => [from, to]);
}
