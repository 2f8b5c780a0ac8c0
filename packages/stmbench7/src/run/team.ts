import type { Phase, PhaseReport } from './protocol.js';

/** Threads that run phases together, in this process or in others. Whatever waits for them rejects if one crashes. */
export interface Team {
  /** Roughly how many operations they have finished in this phase. */
  readonly operations: number;
  /** The largest resident size of their processes so far, added up. */
  readonly peakBytes: number;
  /** Waits until every thread has loaded the design. */
  ready(): Promise<void>;
  /** Runs a phase in every thread and returns their reports, in thread order. */
  run(phase: Phase): Promise<PhaseReport[]>;
  /** Asks every thread to stop after its present operation. */
  stop(): void;
  /** Ends the threads, whatever they are doing. */
  dismiss(): Promise<void>;
}
