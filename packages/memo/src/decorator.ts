import { UsageError } from '@atom-stm/stm';
import { type MethodDecorator, methodDecorator, show } from '@atom-stm/stm/support';
import type { MemoControls } from './cache/memoizer.js';
import { memo } from './memo.js';
import { memoAsync } from './memo-async.js';
import { MEMO_RULES, type MemoOptions } from './options.js';

/** Memoizes a method or a getter, with a cache for each receiver that is collected with it. */
export const Memo: MethodDecorator & ((options?: MemoOptions) => MethodDecorator) = methodDecorator<MemoOptions>({
  name: '@Memo',
  rules: MEMO_RULES,
  kinds: ['method', 'getter'],
  example: '@Memo statement(year) { ... }',
  wrap: (method, isAsync, options) => (isAsync ? memoAsync : memo)(method, options),
});

/** Returns the `stats`, `delete` and `clear` of a `@Memo` method, which its type cannot show. */
export function memoOf<Args extends unknown[]>(method: (...args: Args) => unknown): MemoControls<Args> {
  if (typeof method === 'function' && 'stats' in method) return method as unknown as MemoControls<Args>;
  throw new UsageError(`memoOf() takes a @Memo method, not ${show(method)}. Put @Memo above any other decorator.`);
}
