import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, it } from 'node:test';
import { itInSoak, sized } from '../../../test/soak/size.js';
import type { Sweep } from '../src/sweep/analysis.js';
import type { Chart } from '../src/sweep/report/chart-data.js';
import { outputOf, patchedCommand, scratchFolder, start, stmbench7 } from './command.js';

function chartsIn(page: string): Chart[] {
  const unescaped = (text: string) => text.replaceAll(/&#(\d+);/g, (_, code) => String.fromCharCode(Number(code)));
  return [...page.matchAll(/data-chart="([^"]*)"/g)].map(([, json]) => JSON.parse(unescaped(json)));
}

const OPS = sized(100, 400);

describe('stmbench7 sweep', () => {
  const folder = scratchFolder();
  const read = (name: string) => readFileSync(join(folder, name), 'utf8');
  let sweep: Sweep;

  before(async () => {
    await outputOf([
      ...`sweep --size tiny --mixes 3 -t 2,1 --repeats 2 --ops ${OPS} --warm-up 0 -o`.split(' '),
      folder,
    ]);
    sweep = JSON.parse(read('sweep.json'));
  });

  it('runs every combination with its own settings', () => {
    const ran = sweep.runs.map(({ result: { settings } }) => `${settings.threads} ${settings.memo}`);
    const combinations = ['1 off', '1 paper', '2 off', '2 paper'];
    assert.deepEqual(ran, [...combinations, ...combinations]);
    for (const { threads, result } of sweep.runs) {
      assert.deepEqual([result.settings.traversals, result.settings.sms], [false, false]);
      assert.equal(result.done + result.failed, OPS * threads);
    }
  });

  it('writes a line of CSV for each run and for each operation', () => {
    const [heading, first, ...rest] = read('runs.csv').trimEnd().split('\n');
    assert.match(heading, /^mix,threads,memo,repeat,throughput,/);
    assert.ok(first.startsWith(`3,1,off,1,${sweep.runs[0].result.throughput},`));
    assert.equal(rest.length, 7);

    const rows = read('operations.csv').trimEnd().split('\n');
    assert.equal(rows.length - 1, sweep.runs.flatMap(({ result }) => result.operations).length);
    assert.equal(new Set(rows.map((row) => row.split(',').length)).size, 1);
  });

  it('charts the median and the spread of the repeats', () => {
    const [chart] = chartsIn(read('report.html'));
    assert.ok(chart.kind === 'lines');
    const repeats = sweep.runs.filter(({ threads, memo }) => threads === 2 && memo === 'paper');
    const [low, high] = repeats.map(({ result }) => result.throughput).sort((a, b) => a - b);
    const { lows, values, highs } = chart.series[1];
    assert.deepEqual(chart.labels, ['1', '2']);
    assert.deepEqual([lows[1], values[1], highs[1]], [low, (low + high) / 2, high]);
  });

  it('charts the gain and hit rate of the memoized operations', () => {
    const [, gains, hitRates] = chartsIn(read('report.html'));
    assert.deepEqual(gains.labels, ['ST1', 'OP2', 'OP4']);
    assert.ok(gains.series[0].values.every((gain) => gain !== null && gain > 0));

    // With one thread, every repeat makes the same calls.
    const { memo } = sweep.runs[1].result.operations.find(({ id }) => id === 'OP4') ?? assert.fail();
    assert.equal(hitRates.series[0].values[2], (memo?.hitRate ?? assert.fail()) * 100);
  });

  it('writes a page that describes the machine and loads nothing', () => {
    const page = read('report.html');
    assert.match(page, /in 1 mix: that of Figure 4 of/);
    assert.match(page, /Figure 4\. Mix 3/);
    assert.ok(page.includes(`Node ${process.versions.node}`));
    assert.doesNotMatch(page, /<link|<img|<script src|@import|url\(/);
  });

  it('keeps the finished runs on Ctrl-C', async () => {
    const out = scratchFolder();
    const { child, exit } = start([...'sweep --size tiny --repeats 1000 --ops 100 --warm-up 0 -o'.split(' '), out]);
    await once(child.stderr ?? assert.fail(), 'data');
    child.kill('SIGINT');
    const { code, stdout } = await exit;
    const { runs }: Sweep = JSON.parse(readFileSync(join(out, 'sweep.json'), 'utf8'));
    assert.ok(runs.length > 0 && stdout.startsWith(`Interrupted after ${runs.length} of 30,000 runs.`), stdout);
    assert.equal(code, 130);
  });
});

describe('stmbench7 compare', () => {
  itInSoak('prints a row for each level of memoization', async () => {
    const output = await outputOf(`compare --size tiny --ops ${sized(50, 500)} --warm-up 0`);
    assert.match(output, /^off +[\d,]+ +1\.00x +-\npaper +[\d,]+ +[\d.]+x +[\d.]+%\nall +[\d,]+ +[\d.]+x +[\d.]+%$/m);
  });

  it('names a run that failed', async () => {
    const command = patchedCommand('dist/stmbench7/worker.js', /const outcome = /, 'process.exit(7); $&');
    const { code, stderr } = await stmbench7('compare --size tiny -t 1', command);
    assert.match(stderr, /^error: stmbench7 .*--memo=off .* failed: thread 0 crashed: it exited with code 7\n$/);
    assert.equal(code, 1);
  });
});
