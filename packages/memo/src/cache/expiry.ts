import type { Line } from './line.js';
import { Sweeper } from './sweeper.js';

/** The lines of one table that have an entry with a lifetime. */
export class Expiry {
  private lines: (Line | WeakRef<Line>)[] = [];
  private readonly watched = new WeakSet<Line>();
  /** The length at which it drops the lines that have gone in other ways. */
  private limit = 64;
  private readonly sweeper = new Sweeper(() => this.sweep());

  constructor(
    /** Whether a user's store alone may keep a line alive. */
    private readonly isWeak: boolean,
    private readonly onEmptied: (line: Line) => void,
  ) {}

  watch(line: Line, expires: number): void {
    if (!this.watched.has(line)) this.lines.push(this.isWeak ? new WeakRef(line) : line);
    this.watched.add(line);
    if (this.lines.length >= this.limit) this.sweeper.run();
    this.sweeper.expect(expires);
  }

  private sweep(): number {
    let next = Infinity;
    this.lines = this.lines.filter((held) => {
      const line = held instanceof WeakRef ? held.deref() : held;
      if (line === undefined) return false;
      const expires = line.dropExpired();
      if (line.entries === null) this.onEmptied(line);
      next = Math.min(next, expires);
      if (expires === Infinity) this.watched.delete(line);
      return expires < Infinity;
    });
    this.limit = 64 + 2 * this.lines.length;
    return next;
  }
}
