import { it } from 'node:test';
import { describeEachDatabase } from '../support/databases.js';
import { checkHistories } from './histories.js';

describeEachDatabase('long histories of several processes', (database) => {
  it('have strictly serializable writers, and readers that see a prefix', (test) =>
    checkHistories(test, database, { processes: 4, rounds: 150 }));
});
