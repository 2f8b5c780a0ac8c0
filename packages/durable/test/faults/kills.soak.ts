import { it } from 'node:test';
import { describeEachDatabase } from '../support/databases.js';
import { killWriters } from './kills.js';

describeEachDatabase('1,000 processes that are killed, half of them', (database) => {
  // Each heap grows with its commits, and so takes ever longer to open.
  for (let heap = 1; heap <= 5; heap++) {
    it(`lose no commit of heap ${heap} and leave none in part`, async (test) => {
      const { kills, inCheckpoints, commits } = await killWriters(test, database, { kills: 100, inCheckpoints: 5 });
      test.diagnostic(`${kills} kills, ${inCheckpoints} of them in checkpoints, ${commits} commits`);
    });
  }
});
