/** How a durable heap stands with its database. */
export interface HeapStatus {
  /** False from when the database fails to answer, or turns out to be unusable, until it answers again. */
  readonly connected: boolean;
  /** Why this process cannot follow the log or append to it just now, if it cannot. */
  readonly error: Error | undefined;
  /** When this process last had all of the log, as `Date.now()` counts. */
  readonly syncedAt: number;
  /** How many rows of the log it has applied. */
  readonly position: number;
  /** How many commits of this thread wait for the database. */
  readonly pending: number;
  /** Roughly what the rows since the last checkpoint take. */
  readonly logBytes: number;
  /** What the last checkpoint takes. */
  readonly checkpointBytes: number;
}
