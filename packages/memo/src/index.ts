export type { MemoControls } from './cache/memoizer.js';
export type { MemoStats } from './cache/stats.js';
export { Memo, memoOf } from './decorator.js';
export { CycleError, NotFoundError } from './errors.js';
export { type Memoized, memo } from './memo.js';
export { memoAsync } from './memo-async.js';
export { MemoCache } from './memo-cache.js';
export { type MemoizedRecursive, memoRecursive, type Self } from './memo-recursive.js';
export type { MemoOptions, MemoStore } from './options.js';
