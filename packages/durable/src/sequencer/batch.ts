// The commit requests that go into one row: those that nothing has overtaken.
import { NO_ID } from '../format/codes.js';
import type { StoredRecord } from '../format/rows.js';
import type { Address } from '../ids.js';
import { NumberList } from '../number-list.js';
import type { CommitRequest } from '../protocol.js';
import type { AddressOfId, Applier } from './applier.js';
import type { Group } from './clients.js';
import type { Replica } from './replica.js';
import { restore } from './snapshot-writer.js';

const NO_CHANGES: StoredRecord = { ids: [], bytes: new Uint8Array(0) };

export class Batch {
  /** How many transactions the requests stand for. */
  commits = 0;
  readonly commitRequests: CommitRequest[] = [];
  readonly records: StoredRecord[] = [];
  /** The last request that writes each subject. */
  private readonly writers = new Map<number, CommitRequest>();
  /** The things that have no id yet. They get the next ids, in this order. */
  private readonly newSerials = new NumberList();
  private readonly newCells: number[] = [];
  /** The things that have an id which the sequencer has forgotten. */
  private readonly forgotten = new Map<number, Address>();
  private readonly restored = new Set<number>();

  constructor(private readonly replica: Replica) {}

  /** Takes a request of `group`, unless the request is stale. */
  offer(request: CommitRequest, group: Group): void {
    if (!this.isStale(request, group)) this.add(request);
  }

  readonly addressOf: AddressOfId = (id) => {
    const place = id - this.replica.things.nextId;
    return place < 0 ? this.forgotten.get(id) : { cell: this.newCells[place], serial: this.newSerials.numbers[place] };
  };

  /** The cell of a thing that the batch creates, once the batch is staged. */
  cellOf(serial: number, { arrivals }: Applier): number | undefined {
    const place = this.newSerials.find(serial);
    return place < 0 ? undefined : arrivals.get(this.replica.things.nextId + place)?.cell;
  }

  private isStale({ reads, bases }: CommitRequest, { version, commitRequests }: Group): boolean {
    const { replica, writers } = this;
    if (version < replica.reloadedAt) return true;
    for (const subject of reads) if (writers.has(subject) || replica.hasChanged(subject, version)) return true;
    for (let at = 0; at < bases.length; at += 2)
      if (writers.get(bases[at]) !== commitRequests[bases[at + 1]]) return true;
    return false;
  }

  private add(request: CommitRequest): void {
    const { replica, restored } = this;
    const { mentions, writes, record } = request;
    const { things } = replica;
    const ids: number[] = [];
    let mentionsDetached = false;
    for (let at = 0; at < mentions.length; at += 2) {
      ids.push(this.idOf({ cell: mentions[at], serial: mentions[at + 1] }));
      mentionsDetached ||= things.detached.has(mentions[at]);
    }
    if (mentionsDetached && ids.some((id) => things.detached.has(things.cellOf(id)) && !restored.has(id)))
      this.records.push(restore(replica, ids, restored));
    this.records.push({ ids, bytes: record });
    // The first transaction of a convoy has the changes of all.
    for (let rest = request.count - 1; rest > 0; rest--) this.records.push(NO_CHANGES);
    this.commits += request.count;
    for (const subject of writes) this.writers.set(subject, request);
    this.commitRequests.push(request);
  }

  private idOf(address: Address): number {
    const { things } = this.replica;
    const id = things.idOf(address);
    if (id !== NO_ID) {
      if (things.cellOf(id) === 0 && !things.freed.has(id)) this.forgotten.set(id, address);
      return id;
    }
    const place = this.newSerials.find(address.serial);
    if (place >= 0) return things.nextId + place;
    this.newCells.push(address.cell);
    return things.nextId + this.newSerials.add(address.serial);
  }
}
