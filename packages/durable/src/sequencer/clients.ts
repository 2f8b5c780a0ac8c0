// The threads of this process, as the sequencer sees them.
import { randomUUID } from 'node:crypto';
import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { CommittingStore } from '@atom-stm/stm/replication';
import { NewCells } from '../new-cells.js';
import {
  type Client,
  ClientWord,
  type CommitRequest,
  decodeCommitRequests,
  type GroupRequest,
  LEAVING,
  type Outcome,
  type Reply,
  type Ticketed,
  type Trouble,
  type Warning,
} from '../protocol.js';

export type Answer = (outcomes?: readonly Outcome[]) => void;

export class Clients {
  readonly channel: string = `atom-stm:${randomUUID()}`;
  hasHadAny = false;
  private trouble: Trouble | null = null;
  /** A warning that has come before the first thread. */
  private warning: Warning | undefined;
  private readonly lobby = new BroadcastChannel(this.channel);
  private readonly all = new Map<Client, BroadcastChannel>();

  constructor(
    private readonly store: CommittingStore,
    private readonly onRequest: (request: Ticketed, client: Client, answer: Answer) => void,
  ) {
    this.lobby.onmessage = (event) => this.greet((event as { data: Client }).data);
  }

  /** Whether every thread has closed the heap, dropped it or died. */
  get haveLeft(): boolean {
    return this.hasHadAny && this.store.countThreads() === 1;
  }

  /** A dead thread can neither withdraw a group, nor keep the things that the group mentions from being collected. */
  isAlive({ threadId }: Client): boolean {
    return this.store.isPresent(threadId);
  }

  /** The threads that have claims on shared memos. */
  owners(): number[] {
    const owners: number[] = [];
    for (const client of this.all.keys()) {
      if (Atomics.load(client.words, ClientWord.Claims) > 0 && this.isAlive(client)) owners.push(client.owner);
    }
    return owners;
  }

  /** Tells all threads what is wrong, or that all is well again. */
  report(trouble: Trouble | null): void {
    if (trouble?.message === this.trouble?.message) return;
    this.trouble = trouble;
    for (const client of this.all.keys()) this.reply(client, 0);
  }

  /** Has one thread emit `warning`. */
  warn(...warning: Warning): void {
    const all = [...this.all.keys()];
    const client = all.find((each) => this.isAlive(each)) ?? all[0];
    if (client === undefined) this.warning = warning;
    else this.reply(client, 0, { warning });
  }

  dismiss(client: Client): void {
    this.reply(client, LEAVING);
    this.all.get(client)?.close();
    this.all.delete(client);
  }

  dismissDead(): void {
    for (const client of this.all.keys()) if (!this.isAlive(client)) this.dismiss(client);
  }

  close(): void {
    const next = (): { message: Client } | undefined => receiveMessageOnPort(this.lobby as unknown as MessagePort);
    for (let late = next(); late !== undefined; late = next()) this.greet(late.message);
    this.lobby.close();
    for (const client of this.all.keys()) this.dismiss(client);
  }

  private greet(client: Client): void {
    const channel = new BroadcastChannel(`${this.channel}:${client.owner}`);
    channel.onmessage = (event) => {
      const request = (event as { data: Ticketed }).data;
      this.onRequest(request, client, (outcomes) => this.reply(client, request.ticket, { outcomes }));
    };
    this.hasHadAny = true;
    this.all.set(client, channel);
    this.reply(client, 0, { warning: this.warning });
    this.warning = undefined;
  }

  private reply(client: Client, ticket: number, rest?: Partial<Reply>): void {
    this.all.get(client)?.postMessage({ ticket, trouble: this.trouble, ...rest } satisfies Reply);
    Atomics.add(client.words, ClientWord.Bell, 1);
    Atomics.notify(client.words, ClientWord.Bell);
  }
}

/** Commit requests that one thread has sent together. Until the sequencer claims the group, that thread may withdraw it. */
export class Group {
  readonly version: number;
  readonly commitRequests: readonly CommitRequest[];
  readonly newCells: NewCells | undefined;

  constructor(
    private readonly request: Ticketed<GroupRequest>,
    readonly client: Client,
    readonly answer: Answer,
  ) {
    this.version = request.version;
    this.commitRequests = decodeCommitRequests(request.commitRequests);
    this.newCells = request.newCells && new NewCells(request.newCells);
  }

  get bytes(): number {
    return this.request.commitRequests.length;
  }

  get isWanted(): boolean {
    return Atomics.load(this.client.words, this.request.word) === this.request.ticket;
  }

  /** False if the group has been withdrawn. */
  claim(): boolean {
    const { word, ticket } = this.request;
    return Atomics.compareExchange(this.client.words, word, ticket, -ticket) === ticket;
  }

  /** Undoes `claim`. Only for a group that is sure not to have been written. */
  release(): void {
    const { word, ticket } = this.request;
    Atomics.compareExchange(this.client.words, word, -ticket, ticket);
  }

  answerAll(outcome: Outcome): void {
    this.answer(this.commitRequests.map(() => outcome));
  }
}
