import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { bands, emptyHistogram, type Histogram, medianMs, mergeHistograms, record } from '../src/run/histogram.js';

function histogramOf(...durations: number[]): Histogram {
  const histogram = emptyHistogram();
  for (const ms of durations) record(histogram, ms);
  return histogram;
}

describe('a latency histogram', () => {
  it('gives the median of several threads within 2.2%', () => {
    for (const ms of [0.0004, 0.013, 1, 77, 9000]) {
      const merged = mergeHistograms([histogramOf(ms / 3, ms * 50), histogramOf(ms / 2, ms, ms * 9)]);
      assert.ok(Math.abs(medianMs(merged) / ms - 1) <= 0.022, `${medianMs(merged)} for ${ms}`);
    }
  });

  it('counts durations in bands of one doubling', () => {
    assert.deepEqual(bands(histogramOf(0.0025, 0.003, 0.02)), [
      { fromMs: 0.002, toMs: 0.004, count: 2 },
      { fromMs: 0.016, toMs: 0.032, count: 1 },
    ]);
  });

  it('loses no duration beyond either end', () => {
    const counts = bands(histogramOf(0, 1e12)).map(({ count }) => count);
    assert.deepEqual(counts, [1, 1]);
  });
});
