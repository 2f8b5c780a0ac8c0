import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { counted } from '../../output/format.js';
import type { Sweep } from '../analysis.js';
import { MIXES, type MixNumber, trialsOf } from '../plan.js';
import { definitions } from './html.js';
import { mixSection } from './sections.js';

const { resolve } = createRequire(import.meta.url);

const STYLE = `
body { max-width: 56rem; margin: 2rem auto; padding: 0 1rem; font: 16px/1.5 system-ui, sans-serif; color: #1f2328 }
h2 { margin: 3rem 0 0; padding-top: 1rem; border-top: 1px solid #d0d7de }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.2rem 1.5rem }
dt, figcaption { color: #59636e }
dd { margin: 0 }
figure { margin: 1.5rem 0 }
figcaption { font-size: 0.9rem; text-align: center }
.table { overflow-x: auto }
.table table { width: 100%; border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums }
.table :is(th, td) { padding: 0.2rem 0.6rem; border-bottom: 1px solid #e8eaed; text-align: right; white-space: nowrap }
.table :is(th, td):first-child { text-align: left }
.u-legend .u-series.edge { display: none }
.u-legend .u-series th::after { content: none }
`;

/** Writes a sweep as one HTML page that needs no other file and no network. */
export function reportPage(sweep: Sweep): string {
  const { plan, runs } = sweep;
  const planned = trialsOf(plan).length;
  const mixes = plan.mixes.filter((mix) => runs.some((run) => run.mix === mix));
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>STMBench7 on atom-stm</title>
<style>${asset('uplot/dist/uPlot.min.css')}${STYLE}</style>
</head>
<body>
<h1>STMBench7 on atom-stm</h1>
<p>Successful operations a second with and without memoization, in ${describeMixes(mixes)} of
Rito and Cachopo's “ATOM: Automatic Transaction-Oriented Memoization”.</p>
${runs.length < planned ? `<p><strong>Incomplete: ${runs.length} of ${planned} runs.</strong></p>` : ''}
${conditions(sweep)}
${mixes.map((mix) => mixSection(sweep, mix)).join('\n')}
<script>${asset('uplot/dist/uPlot.iife.min.js')}</script>
<script>${asset('./browser.js')}</script>
</body>
</html>
`;
}

function describeMixes(mixes: readonly MixNumber[]): string {
  const figures = new Intl.ListFormat('en').format(mixes.map((mix) => String(MIXES[mix].figure)));
  if (mixes.length === 1) return `1 mix: that of Figure ${figures}`;
  return mixes.length === 0 ? 'none of the mixes' : `${mixes.length} mixes: those of Figures ${figures}`;
}

function conditions({ startedAt, machine, plan }: Sweep): string {
  const length = 'ops' in plan.limit ? `${counted(plan.limit.ops, 'operation')} a thread` : `${plan.limit.seconds} s`;
  return definitions({
    Processor: `${machine.processor}, ${counted(machine.cores, 'core')} available`,
    Memory: `${(machine.memoryBytes / 2 ** 30).toFixed(1)} GiB`,
    System: machine.system,
    Runtime: `Node ${machine.node}, V8 ${machine.v8}`,
    Benchmark: `size ${plan.size}, workload ${plan.workload}, seed ${plan.seed}, policy ${plan.policy}`,
    Runs: `${counted(plan.repeats, 'repeat')} of ${length} after ${plan.warmUp} s of warm-up, each in a new process`,
    Started: new Date(startedAt).toUTCString(),
  });
}

function asset(specifier: string): string {
  return readFileSync(resolve(specifier), 'utf8');
}
