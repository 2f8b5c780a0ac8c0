import assert from 'node:assert/strict';
import { MiB } from '../../packages/stm/test/heap/support.js';

/** Memory is level if the last third of its samples peaks little above the middle third. The first is warm-up. */
export function assertLevel(t, what, samples, slackBytes) {
  assert.ok(samples.length >= 6, `only ${samples.length} samples of ${what}`);
  const third = Math.floor(samples.length / 3);
  const [warm, late] = [samples.slice(third, -third), samples.slice(-third)].map((part) => Math.max(...part));
  const summary = `${what}: ${(warm / MiB).toFixed(2)} MiB once warm, ${(late / MiB).toFixed(2)} MiB at the end`;
  t.diagnostic(summary);
  assert.ok(late <= 1.1 * warm + slackBytes, summary);
}
