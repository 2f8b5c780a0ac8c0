// The proposals that go into one row: those that nothing has overtaken.
import { NO_ID } from '../format/codes.js';
import type { StoredRecord } from '../format/rows.js';
import type { Address } from '../ids.js';
import type { Proposal } from '../protocol.js';
import type { Group } from './clients.js';
import { restore } from './dump.js';
import type { Replica } from './replica.js';

export class Batch {
  readonly proposals: Proposal[] = [];
  readonly records: StoredRecord[] = [];
  readonly hints = new Map<number, Address>();
  /** The last proposal that writes each subject. */
  private readonly writers = new Map<number, Proposal>();
  private readonly newIds = new Map<number, number>();
  private readonly restored = new Set<number>();

  constructor(private readonly replica: Replica) {}

  /** Takes a proposal of `group`, unless it is stale. */
  offer(proposal: Proposal, group: Group): void {
    if (!this.isStale(proposal, group)) this.add(proposal);
  }

  private isStale({ reads, bases }: Proposal, { version, proposals }: Group): boolean {
    const { replica, writers } = this;
    if (version < replica.reloadedAt) return true;
    for (const subject of reads) if (writers.has(subject) || replica.hasChanged(subject, version)) return true;
    for (let at = 0; at < bases.length; at += 2) if (writers.get(bases[at]) !== proposals[bases[at + 1]]) return true;
    return false;
  }

  private add(proposal: Proposal): void {
    const { replica, restored } = this;
    const { mentions, writes, record } = proposal;
    const ids: number[] = [];
    for (let at = 0; at < mentions.length; at += 2)
      ids.push(this.idOf({ cell: mentions[at], serial: mentions[at + 1] }));
    if (ids.some((id) => replica.things.isDetached(id) && !restored.has(id)))
      this.records.push(restore(replica, ids, restored));
    this.records.push({ ids, bytes: record });
    for (const subject of writes) this.writers.set(subject, proposal);
    this.proposals.push(proposal);
  }

  private idOf(address: Address): number {
    const { things } = this.replica;
    let id = things.idOf(address);
    if (id === NO_ID) {
      id = this.newIds.get(address.serial) ?? things.nextId + this.newIds.size;
      this.newIds.set(address.serial, id);
    }
    if (!things.knows(id)) this.hints.set(id, address);
    return id;
  }
}
