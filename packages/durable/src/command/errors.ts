import { StmError } from '@atom-stm/stm';

/** The command was asked for something that it cannot do. */
export class CommandError extends StmError {
  override name = 'CommandError';
}

/** Something that no heap holds. Whoever knows the row or the line adds that. */
export class Malformed extends Error {}

export function malformed(cause: string): never {
  throw new Malformed(cause);
}
