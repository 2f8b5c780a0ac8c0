import type { Settings } from '../options.js';
import type { Counters } from './stats.js';
import { Table } from './table.js';

/** A weak reference keeps its object until the thread yields, so only a few receivers can be listed. */
const MAX_LISTED = 64;

interface Remains {
  readonly count: Table['count'];
  readonly counters: Counters;
  readonly life: { readonly isOver: boolean };
}

/** One for all functions: on Node 20, a registry that is collected while it has work to do stops every other for good. */
const collected = new FinalizationRegistry<Remains>(({ count, counters, life }) => {
  if (!life.isOver) counters.size -= count.size;
});

/** The tables of one function until it is cleared: one for each receiver, which is collected with it. */
export class Tables {
  /** That of the calls without a receiver. */
  readonly plain: Table;
  /** Whether some receivers are not among `receivers()`. */
  hasUnlisted = false;
  private byReceiver: WeakMap<object, Table> | null = null;
  private listed: WeakRef<object>[] = [];
  private made = 0;
  private readonly life = { isOver: false };

  constructor(
    private readonly settings: Settings,
    private readonly counters: Counters,
    private readonly onUnlisted: () => void,
  ) {
    this.plain = new Table(settings, counters, 0, this.life);
  }

  of(receiver: unknown): Table {
    if (receiver === undefined || Object(receiver) !== receiver) return this.plain;
    return this.known(receiver as object) ?? this.add(receiver as object);
  }

  known(receiver: object): Table | undefined {
    return this.byReceiver?.get(receiver);
  }

  receivers(): object[] {
    return this.listed.flatMap((reference) => reference.deref() ?? []);
  }

  /** From now on, the calls that are still running leave nothing behind. */
  retire(): void {
    this.life.isOver = true;
    this.counters.size = 0;
  }

  private add(receiver: object): Table {
    this.byReceiver ??= new WeakMap();
    if (isModule(receiver)) {
      this.byReceiver.set(receiver, this.plain);
      return this.plain;
    }
    const table = new Table(this.settings, this.counters, ++this.made, this.life);
    collected.register(table, { count: table.count, counters: this.counters, life: this.life });
    this.byReceiver.set(receiver, table);
    this.list(receiver);
    return table;
  }

  private list(receiver: object): void {
    if (this.hasUnlisted) return;
    if (this.listed.length === MAX_LISTED) this.listed = this.listed.filter((reference) => reference.deref());
    this.hasUnlisted = this.listed.length === MAX_LISTED;
    if (this.hasUnlisted) this.onUnlisted();
    else this.listed.push(new WeakRef(receiver));
  }
}

/** `module.f()` is only a way to name `f`. */
function isModule(receiver: object): boolean {
  return Object.getOwnPropertyDescriptor(receiver, Symbol.toStringTag)?.value === 'Module';
}
