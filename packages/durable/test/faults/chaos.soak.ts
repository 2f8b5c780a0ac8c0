// All faults at random, while three processes write with short timeouts.
import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeEachDatabase, postgres } from '../support/databases.js';
import { startProcess } from '../support/processes.js';
import { LONG, openLedger, storedIds } from './clerk.js';
import { onSmallDisk } from './disks.js';
import { assertTruthful } from './ledger.js';
import { DatabaseProxy } from './proxy.js';

const WRITER = new URL('./chaos.worker.js', import.meta.url);
const FAULTS = 100;

describeEachDatabase('processes that meet fault after fault', (database) => {
  it('are told the truth about each commit, and end with the same data', async (test) => {
    // PostgreSQL would fill a small disk with dead rows before it vacuums them.
    const disk = database === postgres ? null : await onSmallDisk(database);
    const location = disk?.location ?? (await database.create());
    await (await openLedger(test, location)).close();

    // How each begins and ends.
    const faults = disk === null ? [] : [[() => disk.fill(), disk.free]];
    const writers = [];
    for (let count = 0; count < 3; count++) {
      const proxy = database === postgres ? await DatabaseProxy.start(test, location) : null;
      const writer = await startProcess(test, WRITER, proxy?.location ?? location, LONG);
      writers.push(writer);
      faults.push([() => writer.child.kill('SIGSTOP'), () => writer.child.kill('SIGCONT')]);
      if (proxy !== null) faults.push([() => proxy.cut(), () => proxy.mend()]);
    }
    if (database === postgres) {
      const server = await postgres.server();
      for (const how of ['cleanly', 'crash']) faults.push([() => server.stop(how), () => server.start()]);
    }

    const writing = Promise.all(writers.map((writer, index) => writer.run('write', index)));
    for (let count = 0; count < FAULTS; count++) {
      const [begin, end] = faults[randomInt(faults.length)];
      await Promise.race([writing, sleep(randomInt(400))]);
      await begin();
      await sleep(2 ** randomInt(12));
      await end();
    }
    await Promise.all(writers.map((writer) => writer.run('stop')));

    const attempts = (await writing).flat();
    const ids = await storedIds(test, location);
    assertTruthful(attempts, ids);
    for (const writer of writers) {
      await writer.run('sync');
      assert.deepEqual(await writer.run('audit'), ids);
    }
    const count = (outcome) => `${attempts.filter(({ said }) => said === outcome).length} ${outcome}`;
    test.diagnostic(['acknowledged', 'unwritten', 'unknown'].map(count).join(', '));
  });
});
