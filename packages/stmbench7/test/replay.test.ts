import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { itInSoak, sized } from '../../../test/soak/size.js';
import { patchedCommand, resultOf, stmbench7 } from './command.js';

/** Each makes some thirty long writers. A run of a fixed length would make none on a busy machine, and so no conflict. */
const OPERATIONS = { r: 6000, rw: 1500, w: 700 };

describe('--seq-replay', () => {
  // The soak runs every combination, and up to 16 threads.
  for (const [threads, workload, memo] of [
    [4, 'w', '--memo all --policy value'],
    ...sized(
      [],
      [
        [2, 'r', '--memo paper --policy version'],
        [2, 'rw', '--memo off'],
      ],
    ),
  ]) {
    it(`agrees with ${threads} conflicting threads on workload ${workload} with ${memo}`, async () => {
      const ops = Math.ceil(OPERATIONS[workload] / threads);
      const result = await resultOf(`--size tiny --ops ${ops} -t ${threads} -w ${workload} ${memo} --seq-replay`);
      assert.ok(result.conflicts > 0);
      assert.equal(result.replayed, result.done + result.failed);
    });
  }

  itInSoak('replays the warm-up too', async () => {
    const { replayed, done, failed } = await resultOf('--size tiny -t 2 --ops 200 --warm-up 0.2 --seq-replay');
    assert.equal(done + failed, 400);
    assert.ok(replayed !== null && replayed > 400);
  });

  it('catches a commit that skips validation', async () => {
    const command = patchedCommand(
      'dist/index.cjs',
      /function findConflict\(transaction, latest\) \{/,
      '$& return null;',
    );
    const run = '--size tiny --ops 500 -t 4 -w w --no-sms --seq-replay';
    const { code, stdout, stderr } = await stmbench7(run, command);
    assert.match(stderr, /^error: the sequential replay differs: /);
    assert.equal(stdout, '');
    assert.equal(code, 1);
  });

  it('catches a wrong result that left the design intact', async () => {
    const command = patchedCommand('dist/stmbench7/worker.js', /visit\(\) \{\s*return 1;/, 'visit() { return 2;');
    const { code, stderr } = await stmbench7('--size tiny -w ro --ops 100 --seq-replay', command);
    assert.match(stderr, /differs: operation \d+ of thread 0 was \w+ = \d+ in the run and \w+ = \d+ in the replay\n$/);
    assert.equal(code, 1);
  });

  itInSoak('catches a lost write that no result showed', async () => {
    const command = patchedCommand('dist/stmbench7/worker.js', /this\.x = y;\s*this\.y = x;/, '');
    const { code, stderr } = await stmbench7('--size tiny -w w --ops 100 --seq-replay', command);
    assert.match(stderr, /differs: the digest is \d+ in the run and \d+ in the replay\n$/);
    assert.equal(code, 1);
  });
});
