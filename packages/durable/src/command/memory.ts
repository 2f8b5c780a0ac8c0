// V8 ends a process that runs out of memory, with no word of a remedy.
import { JsHeapGauge, READ_SHARE } from '../js-heap.js';
import { CommandError } from './errors.js';

/** What V8 sets aside for young objects by default, at most. */
const YOUNG_MB = Number.parseInt(process.versions.node, 10) < 23 ? 48 : 192;

const gauge = new JsHeapGauge(READ_SHARE, YOUNG_MB);

export function checkMemory(): void {
  if (!gauge.isExceeded) return;
  const megabytes = Math.round(gauge.limitBytes / 2 ** 20);
  throw new CommandError(
    `The data does not fit in the ${megabytes} MB that Node allows. ` +
      `Set NODE_OPTIONS=--max-old-space-size=${4 * megabytes}, and try again.`,
  );
}

/** Throws if `error` says that a `Map` is full, which is no damage to the heap. */
export function checkMapSize(error: unknown): void {
  if (!(error instanceof RangeError && /Map maximum size/.test(error.message))) return;
  throw new CommandError(
    'The heap has over 16,777,216 things, or entries in one collection, which is too many for this subcommand. ' +
      '"atom-stm copy" takes any number, and verifies checksums and seals.',
  );
}
