// The proposals that go into one row: those that nothing has overtaken, and that the replica has room for.
import { oldVersionWords } from '@atom-stm/stm/replication';
import { NO_ID } from '../format/codes.js';
import type { StoredRecord } from '../format/rows.js';
import type { Address } from '../ids.js';
import { DATA_SHARE, type Proposal, Verdict } from '../protocol.js';
import type { Hints } from './application.js';
import type { Group } from './clients.js';
import { restore } from './dump.js';
import type { Replica } from './replica.js';

/** A commit that adds next to nothing may fill more of the heap, so that a full one can be changed and emptied. */
const TRIFLE_WORDS = 24;
const TRIFLE_SHARE = 0.82;
/** With the old versions that running transactions keep. */
const USED_SHARE = 0.92;

/** What a row is to say. */
export interface Contents {
  readonly records: readonly StoredRecord[];
  readonly commits: number;
  readonly startsCheckpoint: boolean;
  readonly hints: Hints | null;
}

export class Batch implements Contents {
  readonly records: StoredRecord[] = [];
  readonly startsCheckpoint = false;
  readonly hints = new Map<number, Address>();
  commits = 0;
  /** The last proposal that writes each subject. */
  private readonly writers = new Map<number, Proposal>();
  private readonly newIds = new Map<number, number>();
  private readonly restored = new Set<number>();
  private live: number;
  private used: number;

  constructor(private readonly replica: Replica) {
    const { memory, threads } = replica.store;
    this.live = replica.live;
    this.used = this.live + oldVersionWords(memory, threads);
  }

  /** For each of its proposals, a `Verdict` or the number that it has if the row is appended. */
  add(group: Group): number[] {
    return group.proposals.map((proposal) => this.objection(proposal, group) ?? this.admit(proposal));
  }

  private objection({ reads, bases, weight, growth }: Proposal, { version, proposals }: Group): Verdict | null {
    const { replica, writers } = this;
    if (version < replica.reloadedAt) return Verdict.Stale;
    for (const subject of reads) if (writers.has(subject) || replica.hasChanged(subject, version)) return Verdict.Stale;
    for (let at = 0; at < bases.length; at += 2) {
      if (writers.get(bases[at]) !== proposals[bases[at + 1]]) return Verdict.Stale;
    }
    const share = growth > TRIFLE_WORDS ? DATA_SHARE : TRIFLE_SHARE;
    if (growth > 0 && this.live + growth > share * replica.capacity) return Verdict.TooMuchData;
    if (this.used + weight <= USED_SHARE * replica.capacity) return null;
    return this.live + weight > USED_SHARE * replica.capacity ? Verdict.TooMuchData : Verdict.TooManyOldVersions;
  }

  private admit(proposal: Proposal): number {
    const { replica, restored } = this;
    const { mentions, writes, record, weight, growth } = proposal;
    const ids: number[] = [];
    for (let at = 0; at < mentions.length; at += 2)
      ids.push(this.idOf({ cell: mentions[at], serial: mentions[at + 1] }));
    if (ids.some((id) => replica.things.isDetached(id) && !restored.has(id)))
      this.records.push(restore(replica, ids, restored));
    this.records.push({ ids, bytes: record });
    for (const subject of writes) this.writers.set(subject, proposal);
    this.live += growth;
    this.used += weight;
    return replica.progress.commits + ++this.commits;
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
