import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { sized } from '../../../../test/soak/size.js';
import { describeAnyDatabase, postgres, sqlite } from '../support/databases.js';
import { checkHistories, plant } from './histories.js';

describeAnyDatabase(
  'histories of several processes',
  (database) => {
    it('have strictly serializable writers, and readers that see a prefix', (test) =>
      checkHistories(test, database, { processes: 3, rounds: 4 }));
  },
  postgres,
);

const BUGS = [
  {
    name: 'overlooks what other processes have written',
    database: postgres,
    find: /hasChanged\(subject, since\) \{/,
    replacement: '$& return false;',
    caught: /^Not serializable/,
  },
  {
    name: 'overlooks what they have written to a map',
    database: sqlite,
    find: /hasChanged\(subject, since\) \{/,
    replacement: '$& if (subject < 0) return false;',
    caught: /^Not serializable/,
  },
  {
    name: 'counts a convoy as one commit',
    database: sqlite,
    find: /number \+= request\.count;/,
    replacement: 'number++;',
    caught: /^Not serializable/,
  },
  {
    name: 'answers sync() at once',
    database: sqlite,
    find: /this\.syncs\.push\(answer\)/,
    replacement: 'answer()',
    caught: /^Out of real-time order/,
  },
];

describe('the check of histories catches a sequencer that', () => {
  for (const { name, database, caught, ...patch } of sized(BUGS.slice(0, 2), BUGS)) {
    it(name, async (test) => {
      const bundle = plant(test, patch);
      await assert.rejects(checkHistories(test, database, { processes: 2, rounds: 200, bundle }), { message: caught });
    });
  }
});
