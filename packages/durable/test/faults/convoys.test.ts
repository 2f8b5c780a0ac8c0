// Commits that rest on others which are still under way, while the connection to PostgreSQL fails.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomicAsync, subscribe } from 'atom-stm';
import { stopClock } from '../support/clock.js';
import { open, postgres } from '../support/databases.js';
import { LONG, openLedger } from './clerk.js';
import { assertTruthful, attempt, audit, enter, ledgerIn } from './ledger.js';
import { DatabaseProxy } from './proxy.js';
import { trimLog } from './stored.js';

const IDS = ['rider 1', 'rider 2', 'rider 3', 'rider 4'];

/**
 * Holds a convoy in the proxy, just before or just after the server commits it. `refusal` is the end of a last rider, which
 * throws if it sees the others' entries.
 */
async function holdConvoy(test, moment, optionsFor = () => LONG) {
  const location = await postgres.create();
  const [near, proxy] = [await openLedger(test, location), await DatabaseProxy.start(test, location)];
  const far = await open(test, proxy.location, LONG);
  const intercepted = proxy.intercept(IDS[0]);
  const startClock = stopClock(test);
  const first = attempt(far, 'atomicAsync', 'first');
  const riders = IDS.map((id) => attempt(far, 'atomicAsync', id, optionsFor(id)));
  const ended = [];
  const refusal = atomicAsync(async () => {
    if (ledgerIn(far).places.has(IDS[0])) throw new RangeError('Too late.');
    enter(ledgerIn(far), 'last');
  }, LONG).catch((error) => error.message);
  for (const each of [...riders, refusal]) each.then((ending) => ended.push(ending));
  const { link, request } = await intercepted;
  startClock();
  assert.ok(IDS.every((id) => request.includes(id)));
  assert.equal((await first).outcome, 'acknowledged');
  if (moment === 'after') await link.deliver(request);
  const stored = async () => {
    await near.sync();
    return audit(ledgerIn(near));
  };
  return { location, near, far, proxy, link, riders, refusal, ended, stored };
}

const outcomesOf = async (riders) => (await Promise.all(riders)).map(({ outcome }) => outcome);

describe('a convoy on its way to PostgreSQL', () => {
  for (const moment of ['before', 'after']) {
    it(`shows to nobody, and is there once if the connection is cut just ${moment} its commit`, async (test) => {
      const { far, link, riders, refusal, ended, stored } = await holdConvoy(test, moment);
      const heard = [];
      const stop = subscribe(
        () => ledgerIn(far).count.get(),
        (count) => heard.push(count),
      );
      await sleep(100);
      assert.deepEqual([audit(ledgerIn(far)), heard, ended], [['first'], [1], []]);
      stop();
      link.cut();
      assert.deepEqual(await outcomesOf(riders), Array(4).fill('acknowledged'));
      assert.equal(await refusal, 'Too late.');
      assert.deepEqual(await stored(), ['first', ...IDS]);
    });

    it(`is in doubt as a whole, and its last rider runs again, if the log is trimmed ${moment} its commit`, async (test) => {
      const { location, near, proxy, riders, refusal, stored } = await holdConvoy(test, moment);
      proxy.cut();
      await trimLog(postgres, location, near);
      proxy.mend();
      assert.deepEqual(await outcomesOf(riders), Array(4).fill('unknown'));
      assert.equal(await refusal, moment === 'after' ? 'Too late.' : undefined);
      assert.deepEqual(await stored(), moment === 'after' ? ['first', ...IDS] : ['first', 'last']);
    });

    it(`leaves only its impatient first rider in doubt, ${moment} its commit`, async (test) => {
      const optionsFor = (id) => (id === IDS[0] ? { timeout: 1000 } : LONG);
      const { link, riders, ended, stored } = await holdConvoy(test, moment, optionsFor);
      assert.equal((await riders[0]).outcome, 'unknown');
      assert.equal(ended.length, 1);
      link.cut();
      assert.deepEqual(await outcomesOf(riders.slice(1)), Array(3).fill('acknowledged'));
      assertTruthful(await Promise.all(riders), await stored());
    });
  }

  it('runs again in order if another process has got in first', async (test) => {
    const { near, link, riders, refusal, stored } = await holdConvoy(test, 'before');
    await attempt(near, 'atomicAsync', 'other');
    link.cut();
    assert.deepEqual(await outcomesOf(riders), Array(4).fill('acknowledged'));
    assert.equal(await refusal, 'Too late.');
    assert.deepEqual(await stored(), ['first', 'other', ...IDS]);
  });

  it('goes on without a first rider that has given up, if another process has got in first', async (test) => {
    const optionsFor = (id) => (id === IDS[0] ? { timeout: 1000 } : LONG);
    const { near, link, riders, refusal, stored } = await holdConvoy(test, 'before', optionsFor);
    await attempt(near, 'atomicAsync', 'other');
    assert.equal((await riders[0]).outcome, 'unknown');
    link.cut();
    assert.deepEqual(await outcomesOf(riders.slice(1)), Array(3).fill('acknowledged'));
    assert.equal(await refusal, undefined);
    assert.deepEqual((await stored()).toSorted(), ['first', 'last', 'other', ...IDS.slice(1)]);
  });

  it('lets those behind it meet their timeouts, unwritten', async (test) => {
    const { far, link, riders, stored } = await holdConvoy(test, 'before');
    const late = await attempt(far, 'atomicAsync', 'late', { timeout: 1000 });
    assert.equal(late.outcome, 'unwritten');
    assert.match(late.message, /ms waiting for the database\. The database is slow/);
    link.cut();
    await Promise.all(riders);
    assert.deepEqual(await stored(), ['first', ...IDS]);
  });
});
