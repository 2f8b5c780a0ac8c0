// Measuring and printing tables. A table is `{ title, columns, rows }` and a row `{ name, work, jobs, summarize }`.
// `summarize` takes the medians and `samples` of each of the row's jobs, and gives `cells`: a text for each column.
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

/** Measures and prints. A job that fails is shown as such and fails the command. */
export function report(tables, measure, { repeats, json }) {
  const machine = { node: process.version, cpu: cpus()[0]?.model, cores: availableParallelism(), load: loadavg()[0] };
  const jobs = tables.flatMap(({ rows }) => rows.flatMap((row) => row.jobs));
  const results = interleave(jobs, repeats, measure);
  const summarized = tables.map((table) => ({ ...table, rows: table.rows.map((row) => summarizeRow(row, results)) }));

  if (json) console.log(JSON.stringify({ machine, repeats, tables: summarized, results }, null, 2));
  else console.log([...summarized.map(print), footnote(machine, repeats)].join('\n\n'));

  for (const [name, { error }] of Object.entries(results)) {
    if (error === undefined) continue;
    console.error(`\n${name} failed:\n${error}`);
    process.exitCode = 1;
  }
}

function summarizeRow({ name, work, jobs, summarize }, results) {
  const runs = jobs.map((job) => results[job.name]);
  const summary = runs.some(({ error }) => error !== undefined)
    ? { cells: ['failed'] }
    : summarize(...runs.map(({ medians, samples }) => ({ ...medians, samples })));
  return { name, work, jobs: jobs.map((job) => job.name), ...summary };
}

function print({ title, columns, rows }) {
  const header = ['row', 'work', ...columns];
  const lines = rows.map(({ name, work, cells }) => [name, work, ...columns.map((_, column) => cells[column] ?? '')]);
  return `### ${title}\n\n${markdownTable(header, lines)}`;
}

function footnote({ node, cpu, cores, load }, repeats) {
  return `Medians of ${repeats} interleaved rounds, with the range of each ratio. Node ${node} on ${cores} cores of ${cpu}, with a load of ${load.toFixed(1)} at the start.`;
}
