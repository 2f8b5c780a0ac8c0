import type { Random } from '../random.js';
import { sum } from '../sum.js';
import { LONG_TRAVERSALS } from './long-traversals.js';
import type { Operation } from './operation.js';
import { SHORT_OPERATIONS } from './short-operations.js';
import { SHORT_TRAVERSALS } from './short-traversals.js';
import { STRUCTURAL_MODIFICATIONS } from './structural-modifications.js';

/** All 45 operations, in the order in which a draw chooses among them. */
export const OPERATIONS: readonly Operation[] = [
  ...LONG_TRAVERSALS,
  ...SHORT_TRAVERSALS,
  ...SHORT_OPERATIONS,
  ...STRUCTURAL_MODIFICATIONS,
];

/** The read share of each workload. */
export const WORKLOADS = { ro: 1, r: 0.9, rw: 0.6, w: 0.1 } as const;

export type Workload = keyof typeof WORKLOADS;

/** Which of the optional kinds of operation take part. */
export interface Kinds {
  readonly traversals: boolean;
  readonly rwTraversals: boolean;
  readonly sms: boolean;
}

export interface MixSettings extends Kinds {
  readonly workload: Workload;
}

/** Chooses operations, each as often as its share of the workload says. */
export class Mix {
  /** For each operation, its share plus the shares of those before it. */
  private readonly thresholds: number[] = [];
  private readonly last: number;

  constructor(settings: MixSettings) {
    const weights = OPERATIONS.map((operation) => weightOfKind(operation, settings) / sizeOfKind(operation));
    const total = sum(weights, (weight) => weight);
    let cumulative = 0;
    for (const weight of weights) {
      cumulative += weight / total;
      this.thresholds.push(cumulative);
    }
    this.last = weights.findLastIndex((weight) => weight > 0);
  }

  /** Draws a position in `OPERATIONS`. */
  choose(random: Random): number {
    const draw = random.double();
    let position = 0;
    // Rounding may leave the last threshold just short of 1.
    while (position < this.last && this.thresholds[position] <= draw) position++;
    return position;
  }
}

function weightOfKind({ category, readOnly }: Operation, settings: MixSettings): number {
  const readShare = WORKLOADS[settings.workload];
  const share = readOnly ? readShare : 1 - readShare;
  switch (category) {
    case 'long traversal':
      return settings.traversals && (readOnly || settings.rwTraversals) ? 5 * share : 0;
    case 'short traversal':
      return 40 * share;
    case 'short operation':
      return 45 * share;
    case 'structural modification':
      return settings.sms ? 10 * share : 0;
  }
}

function sizeOfKind({ category, readOnly }: Operation): number {
  return OPERATIONS.filter((other) => other.category === category && other.readOnly === readOnly).length;
}
