// Runs transactions through the public API, and writes down what each attempt saw and did.

import type { Box, HeapHandle, SharedHeap, TxMap, TxSortedMap } from 'atom-stm';
import type { EventLoop } from './event-loop.js';
import type { Attempt, Write } from './history.js';
import { FREED } from './history.js';
import type { Library } from './library.js';
import type { Item, MapName, Request } from './map-model.js';
import type { Random } from './random.js';
import { OVERFLOW, type Scheduler } from './scheduler.js';

/** What a box holds. No two writes have the same `mark`, and `padding` repeats it, so foreign memory shows. */
export interface Content {
  readonly count: number;
  readonly mark: string;
  readonly padding: string;
  readonly links: readonly Cell[];
}

export type Cell = Box<Content>;

export interface SharedMap {
  readonly name: MapName;
  readonly entries: TxMap<number, Item> | TxSortedMap<number, Item>;
}

export interface Shape {
  readonly bytes?: number;
  readonly links?: readonly Cell[];
}

const paddingOf = (mark: string, bytes: number) => ''.padEnd(bytes, `${mark} `);

export class Client {
  readonly attempts: Attempt[] = [];
  heap: SharedHeap;
  private marks = 0;

  constructor(
    readonly library: Library,
    private readonly handle: HeapHandle,
    readonly random: Random,
    private readonly scheduler: Scheduler,
    private readonly loop?: EventLoop,
  ) {
    this.attach();
  }

  attach(): void {
    this.heap = this.scheduler.whileAttaching(() => this.library.SharedHeap.attach(this.handle));
  }

  /** The scenario's boxes, in the present attachment. */
  cells(): Cell[] {
    return this.heap.root<Cell[]>('cells');
  }

  /** The heap's `TxMap` and `TxSortedMap`, which the first call makes. */
  maps(): SharedMap[] {
    const { heap, library } = this;
    return heap.root<SharedMap[]>('maps', () => [
      { name: 'hashed', entries: new library.TxMap({ heap }) },
      { name: 'sorted', entries: new library.TxSortedMap({ heap }) },
    ]);
  }

  get thread(): number {
    return this.scheduler.thread;
  }

  atomic<T>(body: (access: Access) => T, options?: { readOnly: boolean }): T {
    return this.library.atomic(this.recorded(body), options);
  }

  /** Runs a transaction that reads nothing which another thread writes, and so has no reason to run again. */
  atomicOnce(body: (access: Access) => void): void {
    let runs = 0;
    this.atomic((access) => {
      if (++runs > 1) throw new Error('A transaction on keys that no other thread uses has run twice.');
      body(access);
    });
  }

  atomicAsync<T>(body: (access: Access) => T | Promise<T>): Promise<T> {
    return this.library.atomicAsync(this.recorded(body));
  }

  /** Settles when a subscription finds that `holds`. Each run that does not is an attempt that has retried. */
  async until(holds: (access: Access) => boolean): Promise<void> {
    const { scheduler, thread } = this;
    let began = scheduler.tick();
    const query = () => {
      const attempt: Attempt = { thread, began, outcome: 'undone', reads: [], writes: [], calls: [] };
      this.attempts.push(attempt);
      const access = new Access(this, attempt);
      const doesHold = holds(access);
      began = scheduler.tick();
      return doesHold || access.retry();
    };
    let stop: () => void;
    await new Promise((resolve, onError) => {
      stop = this.library.subscribe(query, resolve, { onError });
    });
    stop();
  }

  /** Runs a transaction whose commit may overflow the stack at any call of `Atomics`. Returns whether it did. */
  overflows(body: (access: Access) => void): boolean {
    const { scheduler } = this;
    const disarm = () => {
      scheduler.mayOverflow = false;
    };
    try {
      this.atomic((access) => {
        body(access);
        this.library.afterRollback(disarm);
        scheduler.mayOverflow = true;
      });
      if (scheduler.mayOverflow) return false;
      // It stands, but other threads need not see it until it is finished.
      this.attempts.at(-1).ended = undefined;
    } catch (error) {
      if (error !== OVERFLOW) throw error;
      this.attempts.at(-1).outcome = 'open';
    } finally {
      disarm();
    }
    return true;
  }

  /** Lets the others run for a while. */
  pause(): void {
    this.scheduler.pause(this.random.magnitude(3000));
  }

  /** Like `pause`, but another thread runs even if all of them are in longer stalls. */
  giveWay(): void {
    this.scheduler.block(this.scheduler.now + 1 + this.random.below(1500));
  }

  /** Yields to its event loop for up to `ms`. */
  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.loop.after(ms * this.random.fraction(), resolve));
  }

  newMark(): string {
    return `${this.thread}.${++this.marks}`;
  }

  /** Whole numbers, fractions and objects, so that a write may change the length of its leaf. */
  newItem(): Item {
    const kind = this.random.below(5);
    if (kind > 0) return 10 * ++this.marks + this.thread + (kind === 1 ? 0.5 : 0);
    const mark = this.newMark();
    return { mark, padding: paddingOf(mark, this.random.below(40)) };
  }

  private recorded<T>(body: (access: Access) => T): () => T {
    const { library, scheduler, heap, thread } = this;
    // An attempt may take its snapshot before its body starts.
    let began = scheduler.tick();
    return () => {
      const attempt: Attempt = { thread, began, outcome: 'open', reads: [], writes: [], calls: [] };
      this.attempts.push(attempt);
      // A stopped thread is unwound after the run, and what it does then is no part of the history.
      library.afterCommit(() => {
        if (scheduler.isOver) return;
        Object.assign(attempt, { outcome: 'committed', ended: scheduler.tick(), version: heap.lastVersion });
      });
      library.afterRollback(() => {
        if (scheduler.isOver) return;
        if (attempt.outcome === 'open') attempt.outcome = 'undone';
        began = scheduler.tick();
      });
      return body(new Access(this, attempt));
    };
  }
}

function perform({ entries }: SharedMap, request: Request): unknown {
  const sorted = entries as TxSortedMap<number, Item>;
  switch (request[0]) {
    case 'get':
    case 'has':
    case 'delete':
      return entries[request[0]](request[1]);
    case 'set':
      return void entries.set(request[1], request[2]);
    case 'range':
      return [...sorted.range(request[1], request[2])];
    case 'size':
      return entries.size;
    case 'keys':
    case 'entries':
      return [...entries[request[0]]()];
    case 'first':
    case 'last':
      return sorted[request[0]]();
  }
}

/** The boxes and maps as one attempt uses them. */
export class Access {
  constructor(
    private readonly client: Client,
    private readonly attempt: Attempt,
  ) {}

  /** Null if the box is freed. An attempt reads a box before it writes it, if at all. */
  read(cell: Cell): Content | null {
    const content = this.contentOf(cell);
    if (content !== null && !this.isWhole(content)) {
      throw new Error(`${cell.name} holds what nobody wrote: ${String(JSON.stringify(content)).slice(0, 200)}`);
    }
    const links = content?.links.map((link) => link.name).join();
    this.attempt.reads.push([
      cell.name,
      content === null ? FREED : { count: content.count, mark: content.mark, links },
    ]);
    return content;
  }

  write(cell: Cell, count: number, shape?: Shape): void {
    cell.set(this.compose(cell.name, count, shape));
  }

  make(name: string, count: number, shape?: Shape): Cell {
    return this.client.heap.box(this.compose(name, count, shape), { name });
  }

  /** Adds to the count by `commute`. */
  add(cell: Cell, amount: number): void {
    this.note(cell.name, { add: amount });
    cell.commute((content) => ({ ...content, count: content.count + amount }));
  }

  free(cell: Cell): void {
    this.note(cell.name, FREED);
    this.client.heap.free(cell);
  }

  call(map: SharedMap, ...request: Request): unknown {
    const result = perform(map, request);
    this.attempt.calls.push({ map: map.name, request, result });
    return result;
  }

  retry(): never {
    this.attempt.outcome = 'retried';
    return this.client.library.retry();
  }

  private contentOf(cell: Cell): Content | null {
    try {
      return cell.get();
    } catch (error) {
      if (error instanceof this.client.library.FreedError) return null;
      throw error;
    }
  }

  private isWhole(content: Content): boolean {
    return typeof content?.padding === 'string' && content.padding === paddingOf(content.mark, content.padding.length);
  }

  private compose(name: string, count: number, { bytes = 0, links = [] }: Shape = {}): Content {
    const mark = this.client.newMark();
    this.note(name, { count, mark, links: links.map((link) => link.name).join() });
    return { count, mark, padding: paddingOf(mark, bytes), links };
  }

  private note(name: string, write: Write): void {
    this.attempt.writes.push([name, write]);
  }
}
