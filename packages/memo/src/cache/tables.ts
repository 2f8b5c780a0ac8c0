import type { Settings } from '../options.js';
import type { Counters } from './stats.js';
import { ReceiverCache } from './table.js';

/** A weak reference keeps its object until the thread yields, so only a few receivers can be listed. */
const MAX_LISTED = 64;

interface CollectedCache {
  readonly count: ReceiverCache['count'];
  readonly counters: Counters;
  readonly generation: { readonly isOver: boolean };
}

/** One for all functions. On Node 20, if a registry is collected while it has work to do, all others stop for good. */
const collected = new FinalizationRegistry<CollectedCache>(({ count, counters, generation }) => {
  if (!generation.isOver) counters.size -= count.size;
});

/** The caches of one function until it is cleared: one for each receiver, which is collected with that receiver. */
export class ReceiverCaches {
  /** The cache of the calls without a receiver. */
  readonly plain: ReceiverCache;
  /** Whether some receivers are not among `receivers()`. */
  hasUnlisted = false;
  private byReceiver: WeakMap<object, ReceiverCache> | null = null;
  private listed: WeakRef<object>[] = [];
  private made = 0;
  private readonly generation = { isOver: false };

  constructor(
    private readonly settings: Settings,
    private readonly counters: Counters,
    private readonly onUnlisted: () => void,
  ) {
    this.plain = new ReceiverCache(settings, counters, 0, this.generation);
  }

  of(receiver: unknown): ReceiverCache {
    if (receiver === undefined || Object(receiver) !== receiver) return this.plain;
    return this.known(receiver as object) ?? this.add(receiver as object);
  }

  known(receiver: object): ReceiverCache | undefined {
    return this.byReceiver?.get(receiver);
  }

  receivers(): object[] {
    return this.listed.flatMap((reference) => reference.deref() ?? []);
  }

  /** After this, a call that is still running caches nothing here. */
  retire(): void {
    this.generation.isOver = true;
    this.counters.size = 0;
  }

  private add(receiver: object): ReceiverCache {
    this.byReceiver ??= new WeakMap();
    if (isModule(receiver)) {
      this.byReceiver.set(receiver, this.plain);
      return this.plain;
    }
    const cache = new ReceiverCache(this.settings, this.counters, ++this.made, this.generation);
    collected.register(cache, { count: cache.count, counters: this.counters, generation: this.generation });
    this.byReceiver.set(receiver, cache);
    this.list(receiver);
    return cache;
  }

  private list(receiver: object): void {
    if (this.hasUnlisted) return;
    if (this.listed.length === MAX_LISTED) this.listed = this.listed.filter((reference) => reference.deref());
    this.hasUnlisted = this.listed.length === MAX_LISTED;
    if (this.hasUnlisted) this.onUnlisted();
    else this.listed.push(new WeakRef(receiver));
  }
}

/** In `module.f()` the module is only a way to name `f`, so it does not count as a receiver. */
function isModule(receiver: object): boolean {
  return Object.getOwnPropertyDescriptor(receiver, Symbol.toStringTag)?.value === 'Module';
}
