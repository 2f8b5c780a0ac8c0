// The threads of this process, as the sequencer sees them.
import { randomUUID } from 'node:crypto';
import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { CommittingStore } from '@atom-stm/stm/replication';
import { BirthTable } from '../births.js';
import {
  type CommitRequest,
  decodeCommitRequests,
  type GroupRequest,
  type Hello,
  LEAVING,
  type Outcome,
  type Reply,
  type Ticketed,
  type Trouble,
  type Warning,
  Word,
} from '../protocol.js';

export type Answer = (outcomes?: readonly Outcome[]) => void;

export class Clients {
  readonly channel: string = `atom-stm:${randomUUID()}`;
  hasHadAny = false;
  private trouble: Trouble | null = null;
  /** A warning that has come before the first thread. */
  private warning: Warning | undefined;
  private readonly lobby = new BroadcastChannel(this.channel);
  private readonly all = new Map<Hello, BroadcastChannel>();

  constructor(
    private readonly store: CommittingStore,
    private readonly onRequest: (request: Ticketed, client: Hello, answer: Answer) => void,
  ) {
    this.lobby.onmessage = (event) => this.greet((event as { data: Hello }).data);
  }

  /** Whether every thread has closed the heap, dropped it or died. */
  get haveLeft(): boolean {
    return this.hasHadAny && this.store.countThreads() === 1;
  }

  /** A dead thread can neither withdraw a group, nor keep the things that the group mentions from being collected. */
  isAlive({ threadId }: Hello): boolean {
    return this.store.isPresent(threadId);
  }

  /** The threads that have claims on shared memos. */
  owners(): number[] {
    const owners: number[] = [];
    for (const client of this.all.keys()) {
      if (Atomics.load(client.words, Word.Claims) > 0 && this.isAlive(client)) owners.push(client.owner);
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

  dismiss(client: Hello): void {
    this.reply(client, LEAVING);
    this.all.get(client)?.close();
    this.all.delete(client);
  }

  dismissDead(): void {
    for (const client of this.all.keys()) if (!this.isAlive(client)) this.dismiss(client);
  }

  close(): void {
    const next = (): { message: Hello } | undefined => receiveMessageOnPort(this.lobby as unknown as MessagePort);
    for (let late = next(); late !== undefined; late = next()) this.greet(late.message);
    this.lobby.close();
    for (const client of this.all.keys()) this.dismiss(client);
  }

  private greet(client: Hello): void {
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

  private reply(client: Hello, ticket: number, rest?: Partial<Reply>): void {
    this.all.get(client)?.postMessage({ ticket, trouble: this.trouble, ...rest } satisfies Reply);
    Atomics.add(client.words, Word.Bell, 1);
    Atomics.notify(client.words, Word.Bell);
  }
}

/** Commit requests that one thread has sent together. Until the sequencer claims the group, that thread may withdraw it. */
export class Group {
  readonly version: number;
  readonly commitRequests: readonly CommitRequest[];
  readonly births: BirthTable | undefined;

  constructor(
    private readonly request: Ticketed<GroupRequest>,
    readonly client: Hello,
    readonly answer: Answer,
  ) {
    this.version = request.version;
    this.commitRequests = decodeCommitRequests(request.commitRequests);
    this.births = request.births && new BirthTable(request.births);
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

  answerAll(verdict: Outcome): void {
    this.answer(this.commitRequests.map(() => verdict));
  }
}
