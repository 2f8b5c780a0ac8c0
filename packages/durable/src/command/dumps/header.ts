import { StoreError } from '@atom-stm/stm';
import type { Fields } from '@atom-stm/stm/replication';
import { checkFormat } from '../../format/rows.js';
import { malformed } from '../errors.js';
import { DUMP_VERSION } from './dump.js';

/** Far enough below 2^53 that a loaded heap can go on counting commits and ids. */
const LARGEST_COUNT = 2 ** 50;

export interface Header {
  readonly format: number;
  readonly commits: number;
  readonly nextId: number;
}

export function headerOf(line: Fields): Header {
  if (line.dump !== 'atom-stm') malformed('it is not the first line of a dump');
  const version = wholeNumber(line, 'version', 1);
  if (version > DUMP_VERSION) {
    const message = `The dump has version ${version}, and this atom-stm reads up to ${DUMP_VERSION}.`;
    throw new StoreError(`${message} Nothing was changed. Upgrade atom-stm.`, 'newer');
  }
  const format = wholeNumber(line, 'format', 1);
  checkFormat(format);
  return { format, commits: wholeNumber(line, 'commits', 0), nextId: wholeNumber(line, 'nextId', 2) };
}

export function wholeNumber(line: Fields, key: string, least: number, most: number = LARGEST_COUNT): number {
  const value = line[key];
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  return malformed(`"${key}" is not a whole number from ${least} to ${most}`);
}
