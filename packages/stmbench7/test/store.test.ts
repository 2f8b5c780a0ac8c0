import assert from 'node:assert/strict';
import { it } from 'node:test';
import { sized } from '../../../test/soak/size.js';
import { postgres, sqlite } from '../../durable/test/support/databases.js';
import { resultOf, stmbench7 } from './command.js';

for (const database of sized([postgres], [sqlite, postgres])) {
  it(`--store has two processes agree with the replay, in ${database.name}`, async () => {
    const run = `--size ${sized('tiny', 'small')} -w w --ops 150 --memo paper --seq-replay`;
    const result = await resultOf(`--store ${await database.create()} --processes 2 ${run}`);
    assert.deepEqual([result.done + result.failed, result.replayed], [300, 300]);
    assert.ok(result.conflicts > 0);
  });
}

it('--processes asks for a store, and a misplaced URL is shown without its password', async () => {
  assert.match((await stmbench7('--processes 2')).stderr, /^error: --processes 2 needs --store/);
  const { code, stderr } = await stmbench7('--threads postgres://ann:secret@127.0.0.1/shop');
  assert.equal(code, 1);
  assert.match(stderr, /ann:\*\*\*@/);
});
