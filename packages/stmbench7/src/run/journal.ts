/** What one thread did, an operation to each position. It is kept in columns, since a run may make millions. */
export interface Journal {
  /** Positions in `OPERATIONS`. */
  readonly operations: number[];
  readonly results: number[];
  /** Sorting all threads' operations by these gives an order in which one thread could have run them. */
  readonly places: number[];
}

export function emptyJournal(): Journal {
  return { operations: [], results: [], places: [] };
}

/** Places a writer at its commit, and a reader between the last commit that it saw and the next. */
export function placeOf(version: number, wrote: boolean): number {
  return wrote ? version : version + 0.5;
}

/** Joins the journals of one thread's consecutive phases. */
export function joinJournals(journals: readonly Journal[]): Journal {
  return {
    operations: journals.flatMap(({ operations }) => operations),
    results: journals.flatMap(({ results }) => results),
    places: journals.flatMap(({ places }) => places),
  };
}
