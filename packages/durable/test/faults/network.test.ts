import assert from 'node:assert/strict';
import { once } from 'node:events';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { afterCommit, atomicAsync, subscribe } from 'atom-stm';
import { open, postgres } from '../support/databases.js';
import { LONG, openLedger, SHORT, startClerk, storedIds } from './clerk.js';
import { attempt, audit, enter, ledgerIn, WAYS } from './ledger.js';
import { DatabaseProxy, errorResponse } from './proxy.js';
import { inspect, trimLog, until } from './stored.js';

/** `near` has the heap open without the proxy. */
async function setUp(test) {
  const location = await postgres.create();
  return { location, near: await openLedger(test, location), proxy: await DatabaseProxy.start(test, location) };
}

/** Starts a commit, and holds it in the proxy just before or just after the server makes it. */
async function holdCommit(proxy, moment, start) {
  const id = `${moment} ${Math.random()}`;
  const intercepted = proxy.intercept(id);
  const result = start(id);
  const { link, request } = await intercepted;
  if (moment === 'after') await link.deliver(request);
  return { id, result, link, request };
}

async function idsIn(heap) {
  await heap.sync();
  return audit(ledgerIn(heap));
}

const CASES = Object.keys(WAYS).flatMap((way) => ['before', 'after'].map((moment) => [way, moment]));

describe('a connection to PostgreSQL', { concurrency: 4 }, () => {
  // These two come first, since they wait for five seconds.
  it('that goes silent in a commit leaves that in doubt, and is replaced', async (test) => {
    const { proxy, near } = await setUp(test);
    const clerk = await startClerk(test, proxy.location, { timeout: 1000 });
    const before = await clerk.writeEachWay();
    const { result } = await holdCommit(proxy, 'after', (id) => clerk.attempt('atomic', { timeout: 1000 }, id));
    assert.equal((await result).outcome, 'unknown');
    for (const way of Object.keys(WAYS)) assert.equal((await clerk.attempt(way, SHORT)).outcome, 'unwritten');
    assert.deepEqual(await clerk.run('audit'), before);
    assert.deepEqual(await clerk.assertRecovers(), await idsIn(near));
    proxy.silence();
    await assert.rejects(clerk.run('sync'), { name: 'StoreError', reason: 'unreachable' });
    await clerk.run('close');
  });

  it('that goes silent as the heap closes keeps no thread alive', async (test) => {
    const { proxy } = await setUp(test);
    const clerk = await startClerk(test, proxy.location, SHORT);
    const terminate = proxy.intercept('X\0\0\0\x04');
    await clerk.run('close');
    await terminate;
    await until(async () => (await clerk.run('threads')) === 0);
  });

  it('that is cut just before or after a commit has that acknowledged, and there once', async (test) => {
    const { proxy, near } = await setUp(test);
    const clerk = await startClerk(test, proxy.location);
    for (const isOvertaken of [false, true]) {
      for (const [way, moment] of CASES) {
        const { id, result, link } = await holdCommit(proxy, moment, (id) => clerk.attempt(way, LONG, id));
        assert.equal((await idsIn(near)).includes(id), moment === 'after');
        if (isOvertaken) await attempt(near, 'atomicAsync', `beside ${id}`);
        link.cut();
        assert.equal((await result).outcome, 'acknowledged');
      }
    }
    assert.deepEqual(await clerk.assertRecovers(), await idsIn(near));
  });

  it('that stays cut leaves that commit in doubt until sync(), and later ones unwritten', async (test) => {
    const { proxy, near } = await setUp(test);
    const clerk = await startClerk(test, proxy.location);
    for (const [way, moment] of CASES) {
      const before = await clerk.assertRecovers();
      const { result } = await holdCommit(proxy, moment, (id) => clerk.attempt(way, { timeout: 1000 }, id));
      proxy.cut();
      assert.equal((await result).outcome, 'unknown');
      assert.equal((await clerk.attempt(way, SHORT)).outcome, 'unwritten');
      assert.deepEqual(await clerk.run('audit'), before);
      proxy.mend();
    }
    assert.deepEqual(await clerk.assertRecovers(), await idsIn(near));
  });

  it('that holds a commit up shows it to nobody', async (test) => {
    const { proxy, near } = await setUp(test);
    const far = await open(test, proxy.location, LONG);
    const { count } = ledgerIn(far);
    const heard = [];
    const stop = subscribe(
      () => count.get(),
      (entries) => heard.push(entries),
    );
    const intercepted = proxy.intercept('held');
    const commit = atomicAsync(async () => {
      enter(ledgerIn(far), 'held');
      afterCommit(() => heard.push('hook'));
    });
    const { link } = await intercepted;
    await sleep(100);
    assert.deepEqual([audit(ledgerIn(far)), await idsIn(near), heard], [[], [], [0]]);
    link.cut();
    await commit;
    await until(() => heard.includes(1) && heard.includes('hook'));
    stop();
  });

  it('that delivers a commit after that was sent again does not make it twice', async (test) => {
    const { proxy, near } = await setUp(test);
    const far = await open(test, proxy.location, LONG);
    const { id, result, link, request } = await holdCommit(proxy, 'before', (id) => attempt(far, 'atomicAsync', id));
    link.client.destroy();
    assert.equal((await result).outcome, 'acknowledged');
    await link.deliver(request);
    assert.deepEqual(await idsIn(near), [id]);
  });

  it('that reports an error which may have come after the commit does not make it twice', async (test) => {
    const { proxy, near } = await setUp(test);
    const far = await open(test, proxy.location, LONG);
    const ids = [];
    for (const error of ['PANIC 53100', 'PANIK 53100', 'ERROR 40003', 'FATAL 57P01']) {
      const { id, result, link } = await holdCommit(proxy, 'after', (id) => attempt(far, 'atomicAsync', id));
      link.client.end(errorResponse(...error.split(' ')));
      assert.equal((await result).outcome, 'acknowledged');
      ids.push(id);
      assert.deepEqual(await idsIn(near), ids, error);
    }
  });

  it('that comes back when the log was trimmed past a commit in doubt says that it does not know', async (test) => {
    const { location, proxy, near } = await setUp(test);
    const far = await open(test, proxy.location, LONG);
    for (const moment of ['before', 'after']) {
      const { id, result } = await holdCommit(proxy, moment, (id) => attempt(far, 'atomicAsync', id));
      proxy.cut();
      await trimLog(postgres, location, near);
      proxy.mend();
      assert.equal((await result).outcome, 'unknown');
      assert.deepEqual(await idsIn(far), moment === 'after' ? [id] : []);
    }
  });

  it('that is slow gets its commits through against a busy process nearby', async (test) => {
    const { location, proxy } = await setUp(test);
    const [far, busy] = await Promise.all([open(test, proxy.location, LONG), startClerk(test, location)]);
    const work = busy.run('keepBusy');
    proxy.latency = 40;
    const { count, ballast } = ledgerIn(far);
    // One conflicts, one is overtaken, and one only loses the race to append.
    const bodies = [
      () => enter(ledgerIn(far), 'far'),
      () => count.commute((same) => same),
      () => ballast.set('far', 0),
    ];
    for (const body of bodies) {
      const seen = count.get();
      await until(() => count.get() > seen + 10);
      await WAYS.atomicAsync(body, { timeout: 30_000 });
    }
    await Promise.all([busy.run('rest'), work]);
  });

  it('that has lost race after race for a commit that is then given up holds nobody up', async (test) => {
    const { location, proxy, near } = await setUp(test);
    const far = await open(test, proxy.location, LONG);
    const controller = new AbortController();
    let intercepted = proxy.intercept('loser');
    const commit = atomicAsync(async () => ledgerIn(far).ballast.set('loser', 0), { signal: controller.signal });
    for (let race = 1; race <= 4; race++) {
      const { link } = await intercepted;
      await attempt(near, 'atomicAsync', `winner ${race}`);
      if (race < 4) intercepted = proxy.intercept('loser');
      else controller.abort();
      link.cut();
    }
    await assert.rejects(commit, { name: 'AbortError' });
    await until(async () => {
      const { head } = await inspect(postgres, location);
      await sleep(300);
      return (await inspect(postgres, location)).head === head;
    }, 'the end of its requests for priority');
    assert.equal((await attempt(near, 'atomicAsync', 'last')).outcome, 'acknowledged');
  });

  it('that comes back does not write what a thread that has died was waiting with', async (test) => {
    const { location, proxy } = await setUp(test);
    const far = await open(test, proxy.location, LONG);
    const { id, result, link } = await holdCommit(proxy, 'before', (id) => attempt(far, 'atomicAsync', id));
    const worker = new Worker(new URL('./thread.worker.js', import.meta.url), { workerData: far.handle });
    worker.postMessage('dead');
    await once(worker, 'message');
    await sleep(100);
    await worker.terminate();
    link.cut();
    await result;
    assert.deepEqual(await idsIn(far), [id]);
    await attempt(far, 'atomicAsync', 'later');
    assert.deepEqual(await storedIds(test, location), [id, 'later']);
  });
});
