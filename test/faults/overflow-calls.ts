export const CALLS = [
  'a shared and a local box',
  'commutes and hooks',
  'orElse, untracked and outside',
  'memoized calls',
  'collections',
  'a write outside a transaction',
  'attaching, stats and closing',
] as const;
