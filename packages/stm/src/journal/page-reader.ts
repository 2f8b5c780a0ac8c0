import { freed } from '../core/refusals.js';
import { FREED } from '../core/stored.js';
import type { VBox } from '../core/vbox.js';
import { bodyAt, committedVersion, type Viewpoint } from '../core/versions/viewpoint.js';
import { StmError } from '../errors.js';
import type { Step } from './step.js';

/** A way to read pages in some state other than the running transaction's. */
export interface PageReader {
  /** Whether a slot gives its object itself, and not a number for the write that stored it. */
  readonly showsValues: boolean;
  /** If set, a value that has an entry is not read: the slot gives the entry itself. */
  readonly defersValues?: boolean;
  read(page: VBox, counts: boolean): unknown;
  /** The version that committed what `read` gives, or Infinity. */
  versionOf(page: VBox): number;
  /** The key of an entry that has since been removed, and may have forgotten it. */
  keyOf?(entry: VBox): unknown;
}

/** What collections read their pages through, in place of a transaction. */
export let pageReader: PageReader | null = null;

export function readThrough<T>(reader: PageReader, body: () => T): T {
  // Decoding a page may call a user's `hashCode`, which may get here again.
  const outer = pageReader;
  pageReader = reader;
  try {
    return body();
  } finally {
    pageReader = outer;
  }
}

/** The answer to a probe that threw, as for a collection that is freed. No other answer is a string. */
const FAILED = 'failed';

/** Answers probes as some state would, and notes the pages that the answers came from. */
export class ViewpointReader implements PageReader {
  /** The committed pages that were read. */
  readonly pages = new Set<VBox>();
  sawUncommitted = false;
  defersValues = false;

  constructor(
    private readonly viewpoint: Viewpoint,
    /** How many slots of the viewpoint's write set are visible. */
    private readonly slots: number,
    readonly showsValues = false,
  ) {}

  answer(probes: readonly Step[]): unknown[] {
    return readThrough(this, () => probes.map(runOrFail));
  }

  read(page: VBox, counts: boolean): unknown {
    return this.readAt(this.slotOf(page), page, counts);
  }

  /** The value that the commutes on `box` apply to. */
  readBeneathCommutes(box: VBox): unknown {
    return this.readAt(this.viewpoint.writes.beneathCommutes(this.slotOf(box)), box, true);
  }

  private readAt(slot: number, page: VBox, counts: boolean): unknown {
    const { writes, snapshot } = this.viewpoint;
    if (slot >= 0) {
      this.sawUncommitted = true;
      if (writes.values[slot] === FREED) throw freed(page);
      return writes.values[slot];
    }
    const { store } = page;
    let value = page.value;
    if (store === null) value = bodyAt(page, this.viewpoint).value;
    else if (store.stamps[page.cell] !== page.stamp || page.version > snapshot) value = store.read(page, snapshot);
    if (counts) this.pages.add(page);
    return value;
  }

  versionOf(page: VBox): number {
    return this.slotOf(page) >= 0 ? Infinity : committedVersion(page, this.viewpoint);
  }

  private slotOf(page: VBox): number {
    if (this.slots === 0) return -1;
    const { writes } = this.viewpoint;
    let slot = writes.find(page);
    while (slot >= this.slots) slot = writes.shadowed[slot];
    return slot;
  }
}

function runOrFail(probe: Step): unknown {
  try {
    return probe.run();
  } catch (error) {
    if (error instanceof StmError) return FAILED;
    throw error;
  }
}

/** Whether two answers that show no values are the same. */
export function isSameAnswer(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (!isSameAnswer(a[index], b[index])) return false;
  return true;
}
