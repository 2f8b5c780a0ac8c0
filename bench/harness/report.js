// Measuring and printing tables. A table is `{ title, columns, rows, chart? }`, and a row
// `{ name, work, jobs, summarize, isExtra? }`. `summarize` takes the medians and `samples` of each of the row's jobs.
// It gives `cells`, a text for each column, and the `bars` that the row adds to the table's chart.
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { markdownTable } from './format.js';
import { interleave } from './repeats.js';

/** Where each run leaves its samples. */
export const LAST_RUN = new URL('../../build/bench.json', import.meta.url);

/** Keeps the rows whose name contains one of the filters or, if there is no filter, all but the extra ones. */
export function select(tables, filters) {
  const names = tables.flatMap(({ rows }) => rows.map(({ name }) => name));
  const unknown = filters.find((filter) => !names.some((name) => name.includes(filter)));
  if (unknown !== undefined) {
    console.error(`No row's name contains '${unknown}'. The rows are:\n  ${names.join('\n  ')}`);
    process.exit(1);
  }
  const isWanted = ({ name, isExtra }) =>
    filters.length === 0 ? !isExtra : filters.some((filter) => name.includes(filter));
  return tables.map((table) => ({ ...table, rows: table.rows.filter(isWanted) })).filter(({ rows }) => rows.length > 0);
}

export const jobsOf = (tables) => tables.flatMap(({ rows }) => rows.flatMap((row) => row.jobs));

/** Measures and prints. A job that fails is shown as such and fails the command. */
export function report(tables, { repeats, json }) {
  const machine = { node: process.version, cpu: cpus()[0]?.model, cores: availableParallelism(), load: loadavg()[0] };
  const run = { machine, repeats, results: interleave(jobsOf(tables), repeats) };
  mkdirSync(new URL('.', LAST_RUN), { recursive: true });
  writeFileSync(LAST_RUN, JSON.stringify(run));

  const summarized = summarizeTables(tables, run);
  if (json) console.log(JSON.stringify({ ...run, tables: summarized }, null, 2));
  else console.log([...summarized.map(print), methodOf(run)].join('\n\n'));

  for (const [name, { error }] of Object.entries(run.results)) {
    if (error === undefined) continue;
    console.error(`\n${name} failed:\n${error}`);
    process.exitCode = 1;
  }
}

export function summarizeTables(tables, { results }) {
  return tables.map((table) => ({ ...table, rows: table.rows.map((row) => summarizeRow(row, results)) }));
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

export function methodOf({ machine: { node, cpu, cores, load }, repeats }) {
  return `Medians of ${repeats} interleaved rounds, with the range of each ratio. Node ${node} on ${cores} cores of ${cpu}, with a load of ${load.toFixed(1)} at the start.`;
}
