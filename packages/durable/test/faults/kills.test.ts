import assert from 'node:assert/strict';
import { it } from 'node:test';
import { describeAnyDatabase } from '../support/databases.js';
import { killWriters } from './kills.js';

describeAnyDatabase('processes that are killed', (database) => {
  it('lose no commit and leave none in part, in a checkpoint or not', async (test) => {
    const { commits } = await killWriters(test, database, { kills: 4, inCheckpoints: 1 });
    assert.ok(commits > 0);
  });
});
