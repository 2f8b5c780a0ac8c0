// Why what a call did cannot be repeated from its trace. A transaction keeps them as bits, for each recorded level.

const BITS = {
  'made a box': 1,
  'freed a box': 2,
  'used a commuted box': 4,
  'waited with a time limit': 8,
  'read a pending write untracked': 16,
  'was refused': 32,
  'met a cycle': 64,
  subscribed: 128,
} as const;

export type Reason = keyof typeof BITS;

export function bitOf(reason: Reason): number {
  return BITS[reason];
}

export function reasonsIn(bits: number): Reason[] {
  return (Object.keys(BITS) as Reason[]).filter((reason) => bits & BITS[reason]);
}
