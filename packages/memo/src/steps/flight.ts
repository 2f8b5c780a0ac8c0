import { ambient, type Forked, type Recording } from '../../../stm/src/recording.js';
import type { Entry } from '../cache/entry.js';
import type { Line } from '../cache/line.js';
import type { Gathered, Memoizer } from '../cache/memoizer.js';
import type { Claim } from '../shared/claims.js';

/** How a flight ended: with an entry, with a run that left none, or with neither if its caller ended first. */
export interface Landing {
  readonly entry: Entry | null;
  readonly forked: Forked<unknown> | null;
}

/** The flight that the running code is a part of. */
export function currentFlight(): Flight | null {
  const flight = ambient()?.owner as Flight | null | undefined;
  return flight == null || flight.hasLanded ? null : flight;
}

/** One run of an asynchronous memoized function, which other callers with the same arguments wait for. */
export class Flight implements Gathered {
  readonly outer: Flight | null = currentFlight();
  readonly children = null;
  expires: number | null = null;
  /** Null until the function starts. */
  recording: Recording | null = null;
  claim: Claim | null = null;
  hasLanded = false;
  /** The flights that it has started or waited for. */
  readonly needs = new Set<Flight>();
  readonly landing: Promise<Landing>;
  private announce!: (landing: Landing) => void;

  constructor(
    readonly memoizer: Memoizer,
    public args: readonly unknown[],
    readonly argsBefore: readonly unknown[],
    readonly line: Line,
  ) {
    this.landing = new Promise((resolve) => {
      this.announce = resolve;
    });
    this.outer?.needs.add(this);
  }

  land(landing: Landing): void {
    this.hasLanded = true;
    this.needs.clear();
    this.announce(landing);
  }

  /** Whether it cannot land before `other` has. */
  dependsOn(other: Flight): boolean {
    const reached = new Set<Flight>([this]);
    for (const flight of reached) for (const needed of flight.needs) reached.add(needed);
    return reached.has(other);
  }

  /** The flights from one for `line` down to this one, if none of them has changed anything. */
  pathFrom(line: Line): Flight[] | null {
    const path: Flight[] = [];
    for (let flight: Flight | null = this; flight?.recording?.isQuiet() && !flight.hasLanded; flight = flight.outer) {
      path.push(flight);
      if (flight.line === line) return path.reverse();
    }
    return null;
  }

  nearestClaim(): Claim | null {
    let flight: Flight | null = this;
    while (flight !== null && flight.claim === null) flight = flight.outer;
    return flight?.claim ?? null;
  }
}
