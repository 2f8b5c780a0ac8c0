import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { it } from 'node:test';
import { checkChain } from './deep.js';
import { POLICIES } from './support.js';

it('fits Fibonacci of 550,000 in 500 MB with max: 1000', (test) => {
  const source = `
    import { fibonacci, fibonacciByDoubling } from '${new URL('./deep.js', import.meta.url)}';
    const isExact = fibonacci({ max: 1000 })(550_000) === fibonacciByDoubling(550_000);
    console.log(JSON.stringify({ isExact, peakMB: (process.resourceUsage().maxRSS * 1024) / 1e6 }));`;
  const flags = ['--max-old-space-size=400', '--input-type=module', '--eval', source];
  const { status, stdout, stderr } = spawnSync(process.execPath, flags, { encoding: 'utf8' });
  assert.equal(status, 0, stderr);
  const { isExact, peakMB } = JSON.parse(stdout);
  test.diagnostic(`peak resident memory: ${Math.round(peakMB)} MB`);
  assert.ok(isExact);
  assert.ok(peakMB < 500, `${peakMB} MB`);
});

for (const policy of POLICIES) {
  it(`follows a box at the end of a chain 1,000,000 deep, by ${policy}`, () => checkChain(1_000_000, policy));
}
