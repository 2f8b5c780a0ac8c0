import { OPERATIONS } from '../operations/mix.js';
import { describeResult } from '../operations/operation.js';
import type { Journal } from '../run/journal.js';

/** Writes one thread's journal as a trace: a line for each operation, and then the digest. */
export function formatTrace({ operations, results }: Journal, digest: number): string {
  const lines = operations.map((operation, i) => `${OPERATIONS[operation].id}\t${describeResult(results[i])}\n`);
  return `${lines.join('')}digest\t${digest}\n`;
}
