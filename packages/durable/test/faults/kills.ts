// Kills processes that write to one heap, two at a time, and checks what they leave.
import assert from 'node:assert/strict';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openHeap } from 'atom-stm/durable';
import { startProcess } from '../support/processes.js';
import { audit, ledgerIn, loadBallast } from './ledger.js';
import { inspect, until } from './stored.js';

const VICTIM = new URL('./kills.worker.js', import.meta.url);
const OPTIONS = { maxBytes: 2 ** 27, timeout: 60_000 };

/** Goes on until both numbers are reached, and returns them with that of the commits that had to survive. */
export async function killWriters(test, database, wanted) {
  const location = await database.create();
  const folder = mkdtempSync(join(tmpdir(), 'atom-stm-kills-'));
  test.after(() => rmSync(folder, { recursive: true }));
  const look = () => inspect(database, location);
  await withHeap(location, (heap) => loadBallast(heap, 3));

  const promised = new Set();
  const done = { kills: 0, inCheckpoints: 0 };
  for (let round = 0; done.kills < wanted.kills || done.inCheckpoints < wanted.inCheckpoints; round++) {
    assert.ok(round < wanted.kills + 50, 'Too few kills land in a checkpoint.');
    const before = await look();
    const victims = await Promise.all(['a', 'b'].map((name) => startVictim(test, location, folder, `${name}${round}`)));
    if (round % 5 === 0 || done.kills >= wanted.kills) {
      // Checkpoints take a small share of the time, so some rounds aim at one.
      const { newestPart } = await look();
      await Promise.race([until(async () => (await look()).newestPart > newestPart), ...victims.map(({ end }) => end)]);
      await Promise.all(victims.map(({ kill }) => kill()));
    } else {
      await Promise.all(victims.map(({ kill }) => sleep(300 * Math.random()).then(kill)));
    }
    for (const { end } of victims) for (const id of await end) promised.add(id);
    const after = await look();
    done.kills += victims.length;
    if (after.strayParts > 0 && after.newestPart > before.newestPart) done.inCheckpoints++;
    // Otherwise the next victims are the first to meet what these have left. A commit that is lost stays lost.
    if (round % 10 === 9) await check(location, promised);
  }
  await check(location, promised);
  return { ...done, commits: promised.size };
}

/** `end` gives the ids that it has had acknowledged or has seen. */
async function startVictim(test, location, folder, name) {
  // Unlike a pipe, a file never makes it wait.
  const file = join(folder, name);
  const output = openSync(file, 'w');
  const victim = await startProcess(test, VICTIM, location, OPTIONS, { stdio: ['ignore', output, 'inherit', 'ipc'] });
  closeSync(output);
  const end = victim.run('write', name).catch((error) => {
    if (!/SIGKILL/.test(error.message)) throw error;
    return readFileSync(file, 'utf8').split('\n').slice(0, -1);
  });
  return { kill: victim.kill, end };
}

function check(location, promised) {
  return withHeap(location, (heap) => {
    const ledger = ledgerIn(heap);
    const entered = new Set(audit(ledger));
    assert.deepEqual(
      [...promised].filter((id) => !entered.has(id)),
      [],
      'Commits are lost.',
    );
    for (let key = 0; key < 30; key++) assert.ok(ledger.ballast.get(key) === `${key}`.padEnd(100_000, '.'));
  });
}

async function withHeap(location, use) {
  const heap = await openHeap(location, OPTIONS);
  try {
    use(heap);
  } finally {
    await heap.close();
  }
}
