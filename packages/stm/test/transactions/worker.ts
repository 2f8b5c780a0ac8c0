import { parentPort, workerData } from 'node:worker_threads';
import { afterRollback, atomic, atomicAsync, type Box, box, retry, SharedHeap, type TxQueue } from 'atom-stm';
import { sum, tick } from './support.js';

const heap = SharedHeap.attach(workerData.handle);
const root = <T = number>(name: string): Box<T> => heap.root<Box<T>>(name);

const jobs: Record<string, (...args: never[]) => unknown> = {
  /** Makes random transfers, and counts them in a local box and a shared one. */
  async transfer(seed: number, count: number, awaits: boolean) {
    const accounts = heap.root<Box<number>[]>('accounts');
    const transfers = root('transfers');
    const own = box(0);
    let state = seed;
    const random = (bound: number): number => {
      state = (state * 48271) % 2147483647;
      return state % bound;
    };
    for (let done = 0; done < count; done++) {
      const [from, to, wanted] = [accounts[random(accounts.length)], accounts[random(accounts.length)], random(50)];
      const withdraw = (): number => {
        const amount = Math.min(wanted, from.get());
        from.update((n) => n - amount);
        return amount;
      };
      const deposit = (amount: number): void => {
        to.update((n) => n + amount);
        own.update((n) => n + 1);
        transfers.commute((n) => n + 1);
      };
      if (awaits) await atomicAsync(async () => deposit(await withdraw()));
      else atomic(() => deposit(withdraw()));
    }
    return own.get();
  },

  audit(transfers: number) {
    const accounts = heap.root<Box<number>[]>('accounts');
    const totals = new Set<number>();
    let [calls, runs] = [0, 0];
    const audit = (): void => {
      runs++;
      totals.add(sum(accounts));
    };
    do atomic(audit, { readOnly: calls++ % 2 === 0 });
    while (root('transfers').get() < transfers);
    return { totals: [...totals], reruns: runs - calls };
  },

  /** Goes off call only if the other is on call, and back again. Returns how often it saw nobody on call. */
  takeBreaks(own: string, other: string, count: number) {
    const [self, colleague] = [root<boolean>(own), root<boolean>(other)];
    let unattended = 0;
    for (let done = 0; done < count; done++) {
      atomic(() => self.get() && colleague.get() && self.set(false));
      if (atomic(() => !self.get() && !colleague.get())) unattended++;
      self.set(true);
    }
    return unattended;
  },

  hammer() {
    const [hot, stop] = [root('hot'), root<boolean>('stop')];
    let blows = 0;
    root('ready').commute((n) => n + 1);
    for (; !stop.get(); blows++) hot.update((n) => n + 1);
    return blows;
  },

  overwrite(name: string, count: number) {
    for (let round = 0; round < count; round++) root<string>(name).set('x'.repeat(1000));
  },

  /** Writes a box every few milliseconds until it is told to stop. */
  tick(name: string) {
    const idle = new Int32Array(new SharedArrayBuffer(4));
    for (; !root('stop').get(); Atomics.wait(idle, 0, 0, 2)) root(name).commute((n) => n + 1);
  },

  /** Waits for an item of the pool, and signs the list of those served. */
  async takeOne(name: unknown, awaits: boolean) {
    const [pool, served] = [heap.root<TxQueue<unknown>>('pool'), root<unknown[]>('served')];
    const take = (): unknown => [pool.take(), served.update((names) => [...names, name])];
    await (awaits ? atomicAsync(() => tick().then(take)) : atomic(take));
  },

  /** Sets a box once another has the value `when`. */
  setWhen(watched: string, when: number, name: string, value: number) {
    atomic(() => root(watched).get() === when || retry());
    root(name).set(value);
  },

  /** Sets a box when the first signal is raised, and then raises the second. */
  setOnSignal(signals: Int32Array, name: string, value: number) {
    Atomics.wait(signals, 0, 0);
    root(name).set(value);
    Atomics.store(signals, 1, 1);
    Atomics.notify(signals, 1);
  },

  /** Blocks until the box `name` is not 0, and tells of each attempt that it gave up. */
  waitFor(name: string) {
    const [watched, waits] = [root(name), root('waits')];
    return atomic(() => {
      afterRollback(() => waits.commute((n) => n + 1));
      return watched.get() || retry();
    });
  },

  async pingPong(parity: number, until: number, awaits: boolean) {
    const ball = root('ball');
    const hit = (): number => (ball.get() % 2 === parity ? ball.update((n) => n + 1) : retry());
    let hits = 1;
    while ((awaits ? await atomicAsync(hit) : atomic(hit)) < until - 1) hits++;
    return hits;
  },

  async increment(name: string, count: number) {
    const counter = root(name);
    const increment = async (): Promise<void> => {
      const seen = counter.get();
      await tick();
      counter.set(seen + 1);
    };
    await Promise.all(Array.from({ length: count }, () => atomicAsync(increment)));
  },
};

parentPort?.postMessage(await jobs[workerData.job](...(workerData.args as never[])));
