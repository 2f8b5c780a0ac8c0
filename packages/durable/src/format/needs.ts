// The lowest format that a heap can have, given something that it holds.
import { typeOfTreeKey } from '@atom-stm/stm/replication';
import { Format, ROWS_CLASS } from './codes.js';

export function formatForClass(name: unknown): Format {
  return name === ROWS_CLASS ? Format.Tables : Format.First;
}

export function formatForSortedKey(key: unknown): Format {
  return typeOfTreeKey(key) === 'array' ? Format.Tables : Format.First;
}
