// One thread's connection to the sequencer. Replies come through the event loop or, to a thread that blocks, by a bell.

import { randomInt } from 'node:crypto';
import { BroadcastChannel, type MessagePort, receiveMessageOnPort, threadId } from 'node:worker_threads';
import { type Lease, runOutside, type Transaction, type VBox } from '@atom-stm/stm/replication';
import { type Client, ClientWord, type Reply, type Request, type Ticketed, type Trouble } from '../protocol.js';

export class Connection {
  readonly owner: number = randomInt(1, 2 ** 48);
  readonly words: Int32Array = new Int32Array(new SharedArrayBuffer(4 * ClientWord.Count));
  trouble: Trouble | null = null;
  private readonly channel: BroadcastChannel;
  private readonly listeners = new Map<number, (reply: Reply) => void>();
  /** The requests that wait for the sequencer to listen, or null once it does. */
  private unsent: Ticketed[] | null = [];
  private lastTicket = 0;
  /** How many asynchronous commits wait for the sequencer. */
  waiters = 0;

  constructor(name: string) {
    this.channel = runOutside(() => new BroadcastChannel(`${name}:${this.owner}`));
    this.channel.onmessage = (event) => this.receive((event as { data: Reply }).data);
    this.channel.unref();
    const lobby = new BroadcastChannel(name);
    lobby.postMessage({ owner: this.owner, threadId, words: this.words } satisfies Client);
    lobby.close();
  }

  nextTicket(): number {
    this.lastTicket = (this.lastTicket % 0x7fffffff) + 1;
    return this.lastTicket;
  }

  send(request: Request, listener?: (reply: Reply) => void, ticket: number = this.nextTicket()): void {
    if (listener !== undefined) this.listeners.set(ticket, listener);
    if (this.unsent === null) this.channel.postMessage({ ticket, ...request });
    else this.unsent.push({ ticket, ...request });
  }

  /** Takes in the replies that have come. Returns whether there were any. */
  poll(): boolean {
    const next = (): { message: Reply } | undefined => receiveMessageOnPort(this.channel as unknown as MessagePort);
    const first = next();
    for (let received = first; received !== undefined; received = next()) this.receive(received.message);
    return first !== undefined;
  }

  /** Blocks until a reply has come, or for `ms` at most. */
  wait(ms: number): void {
    const rung = Atomics.load(this.words, ClientWord.Bell);
    if (this.poll()) return;
    Atomics.wait(this.words, ClientWord.Bell, rung, ms);
    this.poll();
  }

  /** Keeps the thread alive while there are waiters. */
  countWaiters(change: 1 | -1): void {
    this.waiters += change;
    if (this.waiters === 0) this.channel.unref();
    else if (this.waiters === change) this.channel.ref();
  }

  close(): void {
    this.channel.close();
  }

  private receive(reply: Reply): void {
    const { unsent, listeners } = this;
    this.trouble = reply.trouble;
    if (reply.warning !== undefined) process.emitWarning(reply.warning[1], reply.warning[0]);
    this.unsent = null;
    for (const request of unsent ?? []) this.channel.postMessage(request);
    const listener = listeners.get(reply.ticket);
    listeners.delete(reply.ticket);
    listener?.(reply);
  }
}

/** A replica's lease, whose holder also asks the other processes to wait, by a notice in the log. */
export class CrossProcessLease implements Lease {
  private holder: object | null = null;

  constructor(
    private readonly local: Lease,
    private readonly connection: Connection,
  ) {}

  tryTake(holder: object, ms: number, boxes: readonly VBox[] | null): boolean {
    if (!this.local.tryTake(holder, ms, boxes)) return false;
    this.holder = holder;
    this.connection.send({ kind: 'hold', ms });
    return true;
  }

  release(holder: object): void {
    if (holder !== this.holder) return;
    this.holder = null;
    this.local.release(holder);
    this.connection.send({ kind: 'hold', ms: 0 });
  }

  holdsUp(writes: Transaction['writes']): boolean {
    return this.local.holdsUp(writes);
  }

  wait(ms: number): void {
    this.local.wait(ms);
  }

  waitAsync(): Promise<unknown> {
    return this.local.waitAsync();
  }
}
