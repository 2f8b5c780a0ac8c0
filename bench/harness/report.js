// Measuring and printing tables. A table is `{ title, columns, rows }` and a row `{ name, work, jobs, judge }`.
// `judge` takes the medians and `samples` of each of the row's jobs, and gives a text for each column and, if there is a target, `met`.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { markdownTable } from './format.js';
import { interleave } from './repeats.js';

/** Keeps the rows whose name contains one of the filters, or all of them if there is no filter. */
export function select(tables, filters) {
  const names = tables.flatMap(({ rows }) => rows.map(({ name }) => name));
  const unknown = filters.find((filter) => !names.some((name) => name.includes(filter)));
  if (unknown !== undefined) {
    console.error(`No row's name contains '${unknown}'. The rows are:\n  ${names.join('\n  ')}`);
    process.exit(1);
  }
  const isWanted = ({ name }) => filters.length === 0 || filters.some((filter) => name.includes(filter));
  return tables.map((table) => ({ ...table, rows: table.rows.filter(isWanted) })).filter(({ rows }) => rows.length > 0);
}

/** Measures and prints. A job that fails is shown as such and fails the command; a missed target does not. */
export function report(tables, measure, { repeats, json }) {
  const machine = { node: process.version, cpu: cpus()[0]?.model, cores: availableParallelism(), load: loadavg()[0] };
  const jobs = tables.flatMap(({ rows }) => rows.flatMap((row) => row.jobs));
  const results = interleave(jobs, repeats, measure);
  const judged = tables.map((table) => ({ ...table, rows: table.rows.map((row) => judgeRow(row, results)) }));

  if (json) console.log(JSON.stringify({ machine, repeats, tables: judged, results }, null, 2));
  else console.log([...judged.map(print), footnote(machine, repeats)].join('\n\n'));

  for (const [name, { error }] of Object.entries(results)) {
    if (error === undefined) continue;
    console.error(`\n${name} failed:\n${error}`);
    process.exitCode = 1;
  }
}

function judgeRow({ name, work, jobs, judge }, results) {
  const runs = jobs.map((job) => results[job.name]);
  const verdict = runs.some(({ error }) => error !== undefined)
    ? { cells: ['failed'], met: false }
    : judge(...runs.map(({ medians, samples }) => ({ ...medians, samples })));
  return { name, work, jobs: jobs.map((job) => job.name), ...verdict };
}

function print({ title, columns, rows }) {
  const hasTargets = rows.some(({ met }) => met !== undefined);
  const header = ['row', 'work', ...columns, ...(hasTargets ? ['met'] : [])];
  const lines = rows.map(({ name, work, cells, met }) => {
    const verdict = met === undefined ? '' : met ? 'yes' : '**no**';
    return [name, work, ...columns.map((_, column) => cells[column] ?? ''), ...(hasTargets ? [verdict] : [])];
  });
  return `### ${title}\n\n${markdownTable(header, lines)}`;
}

function footnote({ node, cpu, cores, load }, repeats) {
  return `Medians of ${repeats} interleaved rounds, with the range of each ratio. Node ${node} on ${cores} cores of ${cpu}, with a load of ${load.toFixed(1)} at the start.`;
}
