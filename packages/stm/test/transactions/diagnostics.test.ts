import assert from 'node:assert/strict';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { describe, it } from 'node:test';
import { inspect } from 'node:util';
import { atomic, atomicAsync, type Box, box, type ConflictEvent, retry, transactionStats } from 'atom-stm';
import { Boom, boom, collectGarbage, describeEverywhere, newHeap, runModule, tick } from './support.js';

/** Commits one transaction, after `count` conflicts on `contended`. */
function conflictOn(contended: Box<number>, count: number): Promise<void> {
  let attempts = 0;
  const rivals: (() => void)[] = [];
  const interfere = async (): Promise<void> => {
    for (let done = 0; done < count; done++) {
      while (rivals.length === 0) await tick();
      contended.commute((n) => n + 1);
      rivals.pop()?.();
    }
  };
  const victim = atomicAsync(async () => {
    contended.update((n) => n + 1);
    if (attempts++ < count) await new Promise<void>((resume) => rivals.push(resume));
  });
  return interfere().then(() => victim);
}

describeEverywhere('diagnostics', (make) => {
  it('count outermost commits, conflicts and retries', async () => {
    const [a, b] = [make(0), make(0)];
    const before = transactionStats();
    atomic(() => atomic(() => a.set(1)));
    assert.throws(() => atomic(boom), Boom);
    await conflictOn(a, 2);
    const waiter = atomicAsync(() => b.get() || retry());
    b.set(1);
    await waiter;
    const after = transactionStats();
    assert.deepEqual(
      [after.commits - before.commits, after.conflicts - before.conflicts, after.retries - before.retries],
      [6, 2, 1],
    );
  });

  it('rank the boxes that conflict most', async () => {
    const [warm, hot, cold] = [make(0, { name: 'warm' }), make(0, { name: 'hot' }), make(0)];
    await conflictOn(warm, 1);
    await conflictOn(hot, 3);
    await conflictOn(cold, 0);
    const ours = transactionStats().hotspots.filter((spot) => [warm, hot, cold].includes(spot.box as Box<number>));
    assert.deepEqual(
      ours.map(({ name, conflicts }) => `${name}: ${conflicts}`),
      ['hot: 3', 'warm: 1'],
    );
  });

  it('publish each conflict to those who listen', async () => {
    const hot = make(0, { name: 'hot' });
    const events: ConflictEvent[] = [];
    const listener = (event: unknown): number => events.push(event as ConflictEvent);
    subscribe('atom-stm:conflict', listener);
    await conflictOn(hot, 2);
    unsubscribe('atom-stm:conflict', listener);
    await conflictOn(hot, 1);
    assert.deepEqual(
      events.map((event) => [event.box === hot, event.name, event.attempt]),
      [1, 2].map((attempt) => [true, 'hot', attempt]),
    );
  });
});

describe('the list of hotspots', () => {
  it('is bounded, keeps the worst, and keeps no box alive', async () => {
    const worst = box(0);
    await conflictOn(worst, 5);
    const boxes = Array.from({ length: 1000 }, () => box(0));
    await Promise.all(boxes.map((each) => conflictOn(each, 1)));
    const ranked = (): unknown[] => [transactionStats().hotspots.length, transactionStats().hotspots[0].box === worst];
    assert.deepEqual(ranked(), [100, true]);
    const references = boxes.splice(0).map((each) => new WeakRef(each));
    const alive = (): number => references.filter((reference) => reference.deref()).length;
    // V8's background compiler may hold a closure, and with it a box, through a collection or two.
    for (let round = 0; round < 50 && alive() > 0; round++) await collectGarbage();
    assert.equal(alive(), 0);
  });

  it('takes no more memory for more conflicts in a thread that never yields', () => {
    const program = `
      import { atomic, box, outside, transactionStats } from 'atom-stm';
      const conflictOften = () => {
        for (let round = 0; round < 10_000; round++) {
          const job = box(new Array(100).fill(round));
          atomic(() => void (job.update(Object).length > 0 && outside(() => job.set([]))));
        }
        gc();
        return process.memoryUsage().heapUsed;
      };
      const before = conflictOften();
      console.log((conflictOften() - before) / 10_000 < 40, transactionStats().conflicts);`;
    const { stdout, stderr } = runModule(program, '--expose-gc');
    assert.equal(stdout, 'true 20000\n', stderr);
  });
});

describe('a printed box', () => {
  const heap = newHeap();

  it('shows its name and the value that the transaction sees', () => {
    const [local, shared] = [box({ a: 1 }), heap.box('x', { name: 'label' })];
    assert.equal(inspect([local, shared]), "[ Box({ a: 1 }), SharedBox<label>('x') ]");
    assert.equal(
      atomic(() => inspect([shared.set('y'), shared][1])),
      "SharedBox<label>('y')",
    );
  });

  it('obeys the depth, and ends at a cycle', () => {
    const a = box<unknown>(null);
    a.set({ left: a, deep: [[[1]]] });
    assert.equal(inspect(a, { depth: 0 }), 'Box([Object])');
    assert.match(inspect(a, { depth: null }), /left: \[Circular Box\],\s+deep: \[\s+\[\s+\[ 1 \]/);
  });

  it('does not throw where it cannot be read', () => {
    const [freed, foreign] = [heap.box(0), newHeap().box(0)];
    heap.free(freed);
    assert.equal(
      atomic(() => inspect([freed, foreign])),
      '[ SharedBox(<freed>), SharedBox(<not readable here>) ]',
    );
  });
});
