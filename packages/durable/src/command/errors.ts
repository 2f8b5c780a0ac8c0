import { StmError } from '@atom-stm/stm';

/** The command was asked for something that it cannot do. */
export class CommandError extends StmError {
  override name = 'CommandError';
}

/** Data that no valid heap holds. The code that knows the row or the line catches this, and adds the place. */
export class Malformed extends Error {}

export function malformed(cause: string): never {
  throw new Malformed(cause);
}
