// Faults to plant in a copy of the bundle, each with a scenario that must expose it.
import assert from 'node:assert/strict';
import { Slot } from '../../packages/stm/src/heap/memory/layout.js';
import { SHIPPED } from './harness/library.js';

export interface Patch {
  readonly name: string;
  readonly find: RegExp;
  readonly replacement: string;
}

export interface Bug extends Patch {
  readonly scenario: string;
  /** It takes over a hundred seeds to expose, and so is left to the soak. */
  readonly isRare?: boolean;
}

export function plant({ name, find, replacement }: Patch): string {
  const matches = SHIPPED.match(new RegExp(find, 'g')) ?? [];
  assert.equal(matches.length, 1, `The patch for "${name}" matches ${matches.length} places. Update ${find}.`);
  return SHIPPED.replace(find, replacement);
}

const NOT_READY = `Atomics.store(this.memory.slots, this.slot + ${Slot.Ready}, 0);`;
const READY = `Atomics.store(this.memory.slots, this.slot + ${Slot.Ready}, this.owner >> 11);`;

/** Those that a staged race in tenancy.test.ts must expose. */
export const STAGED_BUGS = {
  unseenPin: {
    name: 'a thread that leaves helps a commit under a pin that nobody sees',
    find: /this\.finishPublished\(\);\s*this\.pins\.unpinAll\(\);/,
    replacement: `${NOT_READY} $& ${READY}`,
  },
  unreapedLeaver: {
    name: 'a thread that dies while it leaves is not reaped',
    find: /this\.pins\.unpinAll\(\);/,
    replacement: `$& ${NOT_READY}`,
  },
  laterLivenessFile: {
    name: "a reaper judges a tenant by a later tenant's liveness file",
    find: /Atomics\.load\([^)]*\) !== tenancy/,
    replacement: 'this.tenantOf(slot) !== tenant',
  },
  staleReady: {
    name: "a thread that returns to its slot seems ready while another's liveness file is there",
    find: new RegExp(`Atomics\\.store\\(slots, slot \\+ ${Slot.Ready}, 0\\);`),
    replacement: '',
  },
} satisfies Record<string, Patch>;

export const BUGS: readonly Bug[] = [
  {
    name: 'validation is skipped',
    scenario: 'write-skew',
    find: /findConflict\d*\(request, latest\) \?\? /,
    replacement: '',
  },
  {
    name: 'a commit that loses the race to publish is not validated again',
    scenario: 'write-skew',
    find: /latest !== validatedAt/,
    replacement: 'lap === 0',
  },
  {
    name: 'a commute is not applied again after a lost race',
    scenario: 'commute',
    find: /(this\.applyCommutes\(request, pending, latest\)) \|\| hasNewBodies/,
    replacement: 'lap === 0 && ($1, true)',
  },
  {
    name: 'the write-back is not idempotent',
    scenario: 'transfers',
    find: /Atomics\.compareExchange\(heads, cell, replaced, body\)/,
    replacement: 'Atomics.store(heads, cell, body)',
  },
  {
    name: 'a late helper sets the clock back',
    scenario: 'write-skew',
    find: /Atomics\.compareExchange\((header, \d+), previous, record\) === previous/,
    replacement: '(Atomics.store($1, record), false)',
  },
  {
    name: 'a writer that was overtaken trusts the stamps that it saw',
    scenario: 'transfers',
    find: /hasStamps && /,
    replacement: '',
  },
  {
    name: 'a published commit is not helped',
    scenario: 'write-skew',
    find: /writeBack\(memory, (next\d*)\);\s*return \1;/,
    replacement: 'return last;',
  },
  {
    name: 'a stamp is bumped before its head is replaced',
    scenario: 'readers',
    find: /(let replaced;)([\s\S]*?)(Atomics\.add\(stamps, cell, 2\);)/,
    replacement: '$1 $3 $2',
  },
  {
    name: 'a version is reclaimed one commit early',
    scenario: 'readers',
    find: /markAllDead\(memory, replaced, version\)/,
    replacement: 'markAllDead(memory, replaced, version - 1)',
  },
  {
    name: 'the body beneath a patch is reclaimed',
    scenario: 'shared-keys',
    find: /body === 0 \|\| !isPatch\(memory, body\)/,
    replacement: 'true',
  },
  {
    name: 'a patch is applied to a view that has missed the one before',
    scenario: 'shared-keys',
    find: /memory\.versionOf\(body\) !== page\.version/,
    replacement: '(page.version < 0 || body === top)',
  },
  {
    name: 'a pin is announced after the clock is read',
    scenario: 'readers',
    isRare: true,
    find: /memory\.last\(\) !== record/,
    replacement: 'false',
  },
  {
    name: 'a pin is announced with a plain store',
    scenario: 'transfers',
    find: /(const record = memory\.last\(\);\s*)Atomics\.store\(memory\.slots, this\.word, record\)/,
    replacement: '$1memory.slots[this.word] = record',
  },
  {
    name: 'chunks are given up before their commit is over',
    scenario: 'sizes',
    find: /this\.held\.push\(chunk\)/,
    replacement: 'this.release(chunk)',
  },
  {
    name: 'a reused cell is taken for the freed box',
    scenario: 'make-and-free',
    find: /Atomics\.load\(memory\.serials, cell\) !== serial/,
    replacement: 'false',
  },
  {
    name: 'an allocator that overflows the stack loses its place',
    scenario: 'stack-overflow',
    find: /this\.cursor = this\.limit = end;/,
    replacement: 'this.cursor = this.limit = 0;',
  },
  {
    name: 'a sleeper does not look again after arming its bell',
    scenario: 'wake-ups',
    find: /if \(this\.check\(\[subscriber\]\)\)\s*return true;/,
    replacement: '',
  },
  {
    name: 'a sleeper overlooks a commit that is published and not written back',
    scenario: 'wake-ups',
    find: /const latest = memory\.versionOf\(catchUp\(memory\)\)/,
    replacement: 'const latest = snapshot',
  },
  ...(
    [
      ['overlooks what threads hold', 'variables', /held \|= Atomics\.load\([^;]*;/, ';'],
      ['does not look into what threads hold', 'variables', /!this\.isYoung\(cell, head\)/, 'false'],
      ['does not wait for older snapshots', 'old-snapshots', /threads\.horizon\(\) < version/, 'false'],
    ] as const
  ).map(([fault, scenario, find, replacement]) => ({
    name: `a collection ${fault}`,
    scenario: `collecting-${scenario}`,
    find,
    replacement,
  })),
  {
    name: 'an observer reads its bell too late',
    scenario: 'subscriptions',
    find: /Atomics\.waitAsync\(header, (\d+), rungBefore\)/,
    replacement: 'Atomics.waitAsync(header, $1, Atomics.load(header, $1))',
  },
  {
    name: 'an observer overlooks a commit that is published and not written back',
    scenario: 'subscriptions',
    find: /look\(this\.memory\.versionOf\(catchUp\(this\.memory\)\)\)/,
    replacement: 'look(pinned)',
  },
  {
    name: 'a new subscription does not look at the commits since its query ran',
    scenario: 'subscriptions',
    isRare: true,
    find: /this\.atLatest\(\(latest\) => this\.check\(\[observer\], latest\)\)/,
    replacement: '',
  },
  {
    name: 'an asynchronous sleeper reads its bell too late',
    scenario: 'async-wake-ups',
    find: /Atomics\.waitAsync\(slots, this\.bell, rung\)/,
    replacement: 'Atomics.waitAsync(slots, this.bell, Atomics.load(slots, this.bell))',
  },
  { ...STAGED_BUGS.unseenPin, scenario: 'visitors' },
  {
    name: 'a thread that has gone keeps its chunks of cells',
    scenario: 'make-and-free',
    find: /releaseChunksOf\(\s*owner,\s*cellChunks,[^;]*;/,
    replacement: '',
  },
  {
    name: 'a thread that closes goes on listening at its old slot',
    scenario: 'closing-mid-transaction',
    find: /this\.leaving\.sleepers\.close\(\);/,
    replacement: '',
  },
  {
    name: 'probes are not asked again when their pages have changed',
    scenario: 'shared-keys',
    find: /page === null && this\.base === null/,
    replacement: 'true',
  },
  {
    name: 'probes are not asked again after a rebase',
    scenario: 'shared-keys',
    find: /page === null && this\.base === null/,
    replacement: 'page === null || this.base !== null',
  },
  {
    name: 'after a rebase, probes are asked again only if a page under an edit has changed',
    scenario: 'shared-keys',
    find: /page === null && this\.base === null/,
    replacement: 'page === null',
  },
  {
    name: 'a changed page under an edit is not noticed',
    scenario: 'splits-and-merges',
    find: /this\.edits\.length === 0 \? null :/,
    replacement: 'true ? null :',
  },
  {
    name: 'edits are made again on the old snapshot',
    scenario: 'splits-and-merges',
    find: /attempt\d*\.snapshot = base\d*\.snapshot;/,
    replacement: '',
  },
  {
    name: 'edits are made again on top of the pages that they wrote before',
    scenario: 'splits-and-merges',
    find: /attempt\d*\.writes\.dropAll\([^;]*;/,
    replacement: '',
  },
  {
    name: 'the known entry of a key that has been removed is still used',
    scenario: 'known-entries',
    find: /&& isInUse\(entry\d*, running\d*\(\)\)/,
    replacement: '',
  },
  {
    name: 'relying on a known entry does not count as reading it',
    scenario: 'known-entries',
    find: /journal\d*\.found\.push\(entry\d*\);/,
    replacement: ';',
  },
  {
    name: 'a key that was found and has been removed is not asked for again',
    scenario: 'known-entries',
    find: /const (removal\d*) = this\.findRemoval\(latest\);/,
    replacement: 'const $1 = null;',
  },
  {
    name: 'reading a known entry is not logged',
    scenario: 'known-entries',
    find: /transaction\d*\.logRead\(entry\d*\);/,
    replacement: ';',
  },
  {
    name: 'an entry that has changed is not asked for again',
    scenario: 'known-entries',
    find: /this\.findChangedAmong\(\[probeFor\(place\d*\)\], latest\)/,
    replacement: 'null',
  },
  {
    name: 'what was overwritten before the first edit is lost in a rebase',
    scenario: 'known-entries',
    find: /(journalOf\(transaction\d*\))\.logOverwrites\(\)/,
    replacement: '$1',
  },
  // The last two show only in a commit that needs a second rebase, so they also prove that the scenario gets there.
  {
    name: 'a rebase does not log the pages that the attempt had read before',
    scenario: 'splits-and-merges',
    find: /this\.mark = newMark\(\);(\s*this\.base = base\d*;)/,
    replacement: '$1',
  },
  {
    name: 'a transaction runs again where a second rebase would do',
    scenario: 'splits-and-merges',
    find: /outcome\d* === null \|\| !collections\d*\.needsRedoing/,
    replacement: 'true',
  },
  {
    name: 'two threads are given the same room in the table of shapes',
    scenario: 'new-shapes',
    find: /const (used\d*) = Atomics\.add\(entries, 0, (size\d*)\);/,
    replacement: 'const $1 = Atomics.load(entries, 0); Atomics.store(entries, 0, $1 + $2);',
  },
  {
    name: 'a shape is published before it is written',
    scenario: 'new-shapes',
    find: /(for \(let at\d* = start;[^)]*\)\s*entries\[[^;]*;)(\s*return [^;]*;)/,
    replacement:
      'const { compareExchange } = Atomics; ' +
      'Atomics.compareExchange = (...swap) => { ' +
      'Atomics.compareExchange = compareExchange; const seen = compareExchange(...swap); $1 return seen; }; $2',
  },
  {
    name: 'a thread that loses a place in the table of shapes does not look at what has won it',
    scenario: 'new-shapes',
    find: /if \(number\d* === 0\)\s*return own\d*;/,
    replacement: '$& continue;',
  },
];
