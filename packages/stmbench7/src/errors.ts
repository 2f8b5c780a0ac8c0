/** A failure whose message tells the user all there is to know, so it is printed without a stack. */
export class BenchmarkError extends Error {}

/** Ctrl-C arrived before there was anything to report. */
export class Interrupted extends BenchmarkError {
  constructor() {
    super('interrupted before the measured run began');
  }
}

/** The exit code by which shells know a command that Ctrl-C ended. */
export const INTERRUPTED_EXIT_CODE = 130;

/** Returns the message of whatever was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
