// V8 ends a process that runs out of memory, with no word of a remedy.
import { Gauge, READ_SHARE } from '../js-heap.js';
import { CommandError } from './errors.js';

/** What V8 sets aside for young objects by default, at most. */
const YOUNG_MB = Number.parseInt(process.versions.node, 10) < 23 ? 48 : 192;

const gauge = new Gauge(READ_SHARE, YOUNG_MB);

export function checkMemory(): void {
  if (!gauge.isExceeded) return;
  const megabytes = Math.round(gauge.limitBytes / 2 ** 20);
  throw new CommandError(
    `The data does not fit in the ${megabytes} MB that Node allows. ` +
      `Set NODE_OPTIONS=--max-old-space-size=${4 * megabytes}, and try again.`,
  );
}
