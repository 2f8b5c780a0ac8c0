import { it } from 'node:test';
import { checkLevelService } from './service.js';
import { MiB } from './support.js';

it('four workers make a hundred times their heap in garbage, with level memory', () =>
  checkLevelService(new URL('collecting.worker.js', import.meta.url), 32 * MiB, 100));
