// Writes the last run of `bench` into docs/performance.md, and draws its charts. Each table takes the place of the
// paragraph that follows a comment with its title.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { drawRatios } from './harness/chart.js';
import { markdownTable } from './harness/format.js';
import { jobsOf, LAST_RUN, methodOf, select, summarizeTables } from './harness/report.js';
import { TABLES } from './tables/all.js';

const PAGE = new URL('../docs/performance.md', import.meta.url);

function fill(page, title, text) {
  const mark = `<!-- bench: ${title} -->\n\n`;
  const [before, after] = page.split(mark);
  if (after === undefined) throw new Error(`docs/performance.md has no place for a table. Add ${mark}`);
  return before + mark + after.replace(/^(.+\n)+/, () => `${text}\n`);
}

const tables = select(TABLES, []);
const run = existsSync(LAST_RUN) ? JSON.parse(readFileSync(LAST_RUN, 'utf8')) : { results: {} };
const missing = jobsOf(tables).find(({ name }) => run.results[name]?.medians === undefined);
if (missing !== undefined) {
  console.error(`The last run has no figures for ${missing.name}. Run \`npx --yes pnpm@10 bench\` with no filter.`);
  process.exit(1);
}

let page = fill(readFileSync(PAGE, 'utf8'), 'Method', methodOf(run));
for (const { title, columns, rows, chart } of summarizeTables(tables, run)) {
  const lines = rows.map(({ work, cells }) => [work, ...columns.map((_, column) => cells[column] ?? '')]);
  page = fill(page, title, markdownTable(['work', ...columns], lines));
  const bars = rows.flatMap((row) => row.bars ?? []);
  if (chart !== undefined) writeFileSync(new URL(chart.file, PAGE), drawRatios(chart.title, bars));
}
writeFileSync(PAGE, page);
