import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomicAsync, memo, TxQueue } from 'atom-stm';
import { collectGarbage } from '../transactions/support.js';
import { conflicts, HOMES, upTo } from './support.js';

type Queue = TxQueue<{ id: number }>;

function put(queue: Queue, id: number): WeakRef<object> {
  const item = { id };
  queue.put(item);
  return new WeakRef(item);
}

const LOOKS: Record<string, (queue: Queue) => unknown> = {
  peek: (queue) => queue.peek()?.id,
  size: (queue) => queue.size,
  iteration: (queue) => [...queue].length,
};

for (const [name, look] of Object.entries(LOOKS)) {
  for (const policy of ['version', 'value'] as const) {
    test(`a memoized ${name} under the ${policy} policy keeps no removed item but the values that it compares`, async () => {
      const queue: Queue = new TxQueue();
      const memoized = memo(() => look(queue), { policy });
      const seen = put(queue, 0);
      memoized();
      const later = upTo(20).map((id) => put(queue, id + 1));
      for (const _ of upTo(10)) queue.take();
      queue.clear();
      await collectGarbage();
      const removed = policy === 'version' ? [seen, ...later] : later;
      assert.equal(removed.filter((item) => item.deref() !== undefined).length, 0);
      assert.equal(memoized(), look(queue));
    });
  }
}

for (const [home, options] of HOMES) {
  test(`taking the only item of a ${home} queue does not conflict with a put`, async () => {
    const queue = new TxQueue([0], options);
    const [add, take] = [() => queue.put(1), () => queue.take()];
    assert.deepEqual([await conflicts(add, take), await conflicts(take, add), ...queue], [false, false, 1]);
  });

  test(`a reader of a ${home} queue still sees the items that are taken after it began`, async () => {
    const queue = new TxQueue(upTo(3), options);
    const reader = atomicAsync(async () => {
      queue.peek();
      await null;
      return [...queue];
    });
    queue.clear();
    assert.deepEqual(await reader, upTo(3));
  });
}
