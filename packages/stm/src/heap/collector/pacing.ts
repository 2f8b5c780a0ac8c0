// When a collection is due.
import { Header, type Memory, Rec } from '../memory/layout.js';

/** 16 MiB. Each thread's copies of the garbage take several times as much. */
const FIRST_WORDS = 1 << 22;

/** The caller holds a pin. */
export function liveWords(memory: Memory, record: number = memory.last()): number {
  return memory.doubles[(record + Rec.LiveWords) >> 1];
}

/** Less live data than this is not worth a collection. */
export function leastWords({ capacity }: Memory): number {
  return Math.min(FIRST_WORDS, capacity / 8);
}

/** Whether room matters more than time. The caller holds a pin. */
export function isTight(memory: Memory): boolean {
  return 3 * liveWords(memory) > memory.capacity;
}

/** Plans the next collection for when `live` has grown by `growth` or, if less, by a quarter of the room left. */
export function planCollection(memory: Memory, live: number, growth: number): void {
  const least = leastWords(memory);
  const { header, capacity } = memory;
  const room = 0.85 * capacity - live;
  Atomics.store(header, Header.CollectAt, live + Math.max(capacity / 128, Math.min(room / 4, Math.max(least, growth))));
}

/**
 * What threads let go of is freed only by the next collection. So the data that counts as lasting is what the previous
 * collection left and this one did not free. A program that makes next to no garbage is left alone for longer.
 */
export function planAfterCollection(memory: Memory, freed: number, wasNeedless: boolean): void {
  const live = liveWords(memory);
  const before = Atomics.exchange(memory.header, Header.LiveAfterCollection, live);
  planCollection(memory, live, wasNeedless ? 3 * live : before - freed);
}

/**
 * Puts the next collection off when a thread's variables turn out to keep most of the heap. Such a collection costs the
 * most, and frees little.
 */
export function planAfterSurvival(memory: Memory): void {
  planCollection(memory, liveWords(memory), 7 * liveWords(memory));
}
