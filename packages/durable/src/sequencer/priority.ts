// A process that keeps losing races asks the others, through the log, not to append for a moment. That is only advice.
import { performance } from 'node:perf_hooks';
import type { Row } from '../format/rows.js';

/** No hold lasts longer, since its holder may die. */
const LONGEST_MS = 5000;
/** A sequencer that has lost this many races in a row asks for a hold of `STARVING_MS`. */
const STARVING = 4;
const STARVING_MS = 50;
/** A hold is extended by this many trips to the database, for asking, catching up and appending. */
const TRIPS = 8;

export class Priority {
  private lostRaces = 0;
  /** A time, and not a flag, since the commits that lost the races may be given up meanwhile. */
  private starvingUntil = 0;
  /** Until when each thread of this process wants a hold. */
  private readonly wantedUntil = new Map<number, number>();
  private tripMs = 0;
  private holder = 0;
  private until = 0;

  constructor(private readonly writer: number) {}

  /** For how much longer another process has priority. */
  get waitMs(): number {
    return this.holder === this.writer || this.until === 0 ? 0 : Math.max(0, this.until - performance.now());
  }

  /** The hold that a row of this process is to ask for. */
  get wantedMs(): number {
    let ms = 0;
    for (const [owner, until] of this.wantedUntil) {
      const left = Math.ceil(until - performance.now());
      if (left <= 0) this.wantedUntil.delete(owner);
      else ms = Math.max(ms, left);
    }
    return ms;
  }

  /** The hold that a notice is to ask for, or null if no notice is needed. */
  get noticeMs(): number | null {
    if (this.waitMs > 0) return null;
    const ms = Math.max(this.wantedMs, Math.ceil(this.starvingUntil - performance.now()));
    const heldMs = this.holder === this.writer && this.until > 0 ? Math.max(0, this.until - performance.now()) : 0;
    return (ms === 0 ? heldMs > 0 : heldMs < ms / 2) ? ms : null;
  }

  want(owner: number, ms: number): void {
    this.wantedUntil.set(owner, ms === 0 ? 0 : this.endOf(ms));
  }

  /** Learns from `trip` how far away the database is. */
  async timing<T>(trip: () => Promise<T>): Promise<T> {
    const start = performance.now();
    const result = await trip();
    this.tripMs = performance.now() - start;
    return result;
  }

  noteRace(isWon: boolean): void {
    this.lostRaces = isWon ? 0 : this.lostRaces + 1;
    this.starvingUntil = this.lostRaces < STARVING ? 0 : this.endOf(STARVING_MS);
  }

  /** The first process in the log to ask has priority, until its time is up or one of its rows asks for no hold. */
  noteRow({ writer, holdMs }: Row): void {
    if (writer !== this.holder && (holdMs === 0 || this.until > performance.now())) return;
    this.holder = writer;
    this.until = holdMs === 0 ? 0 : performance.now() + Math.min(holdMs, LONGEST_MS);
  }

  private endOf(ms: number): number {
    return performance.now() + Math.min(ms + TRIPS * this.tripMs, LONGEST_MS);
  }
}
