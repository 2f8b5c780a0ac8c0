import type { Chart } from './chart-data.js';

/** Makes text safe inside an element or a quoted attribute. */
export function escapeHtml(text: string): string {
  return text.replaceAll(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Writes a table whose first row is its heading. */
export function htmlTable([heading, ...body]: readonly (readonly string[])[]): string {
  const row = (tag: string, cells: readonly string[]) =>
    `<tr>${cells.map((cell) => `<${tag}>${escapeHtml(cell)}</${tag}>`).join('')}</tr>`;
  return `<div class="table"><table>${row('th', heading)}${body.map((cells) => row('td', cells)).join('')}</table></div>`;
}

/** Writes a list of names and their values. */
export function definitions(facts: Readonly<Record<string, string>>): string {
  const items = Object.entries(facts).map(
    ([name, value]) => `<dt>${escapeHtml(name)}</dt><dd>${escapeHtml(value)}</dd>`,
  );
  return `<dl>${items.join('')}</dl>`;
}

/** Writes a figure that the page's script fills with a chart. */
export function figure(chart: Chart, caption: string): string {
  const container = `<div data-chart="${escapeHtml(JSON.stringify(chart))}"></div>`;
  return `<figure>${container}<figcaption>${escapeHtml(caption)}</figcaption></figure>`;
}
