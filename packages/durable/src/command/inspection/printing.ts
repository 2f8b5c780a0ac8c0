// The value at a path, for a person or as JSON. A box or an object that turns up again is named by its first path.
import { inspect } from 'node:util';
import { unboxed } from '../contents/layouts.js';
import { KIND_NAMES, Thing } from '../contents/thing.js';
import { encodeLeaf, HOLE as HOLE_JSON } from '../dumps/encoder.js';
import { escaped, jsonOf, showCount, showName } from '../terminal/escapes.js';
import { write, writeLine } from '../terminal/output.js';
import { pathTo } from './paths.js';
import { HOLE, type View, viewOf } from './views.js';

const SHOWN_ITEMS = 100;
const SHOWN_LEVELS = 4;
const WIDTH = 100;
/** A chain of objects may be longer than the stack is deep. */
const JSON_LEVELS = 1024;

/** Where each thing, or the content of each box, was first shown. */
type Seen = Map<unknown, string>;

export function printText(value: unknown, path: string): void {
  writeLine(textOf(value, path, 0, new Map()));
}

export function printJson(value: unknown, path: string): void {
  writeJson(value, path, 0, new Map());
  writeLine();
}

function textOf(stored: unknown, path: string, level: number, seen: Seen): string {
  const value = unboxed(stored);
  if (seen.has(value)) return `<same as ${seen.get(value)}>`;
  const view = viewOf(value);
  if (view === undefined) return leafText(value);
  const [open, close] = view.isKeyed ? '{}' : '[]';
  const title =
    view.type === undefined ? '' : `${showName(view.type)}${view.hasFields ? '' : `(${showCount(view.size)})`} `;
  if (view.size === 0 || level === SHOWN_LEVELS) return `${title}${open}${view.size === 0 ? '' : '...'}${close}`;
  seen.set(value, path);
  const items: string[] = [];
  for (const [key, item] of view.entries()) {
    const within = pathTo(path, key, items.length);
    const label = view.hasFields
      ? `${showName(key as string)}: `
      : view.isKeyed
        ? `${textOf(key, `${within}.(key)`, level + 1, seen)} => `
        : '';
    if (items.push(label + textOf(item, within, level + 1, seen)) === SHOWN_ITEMS) break;
  }
  if (view.size > items.length) items.push(`... ${showCount(view.size - items.length)} more`);
  const line = `${title}${open} ${items.join(', ')} ${close}`;
  if (line.length + 2 * level <= WIDTH && !line.includes('\n')) return line;
  return `${title}${open}\n  ${items.join(',\n').replaceAll('\n', '\n  ')}\n${close}`;
}

function leafText(value: unknown): string {
  if (value === HOLE) return '<hole>';
  if (value instanceof Thing) return `<${value.isDefined ? '' : 'freed '}${KIND_NAMES[value.kind]}>`;
  return typeof value === 'string' ? jsonOf(value) : escaped(inspect(value, { breakLength: Infinity, compact: true }));
}

function writeJson(stored: unknown, path: string, level: number, seen: Seen): void {
  const value = unboxed(stored);
  const view = seen.has(value) ? undefined : viewOf(value);
  if (view === undefined) write(seen.has(value) ? jsonOf({ $same: seen.get(value) }) : leafJson(value));
  else if (level === JSON_LEVELS) write('{"$deeper":true}');
  else {
    if (stored instanceof Thing || level === 0) seen.set(value, path);
    writeItems(view, path, level + 1, seen);
  }
}

/** A map is a list of pairs, since its keys may be of any kind. */
function writeItems(view: View, path: string, level: number, seen: Seen): void {
  const { hasFields, isKeyed, type } = view;
  const hasClass = hasFields && type !== undefined;
  write(hasClass ? `{"$class":${jsonOf(type)}` : hasFields ? '{' : '[');
  let position = 0;
  for (const [key, item] of view.entries()) {
    const comma = hasClass || position > 0 ? ',' : '';
    const within = typeof item === 'object' || typeof key === 'object' ? pathTo(path, key, position) : path;
    write(hasFields ? `${comma}${jsonOf(key)}:` : isKeyed ? `${comma}[` : comma);
    const isPair = isKeyed && !hasFields;
    if (isPair) {
      writeJson(key, `${within}.(key)`, level, seen);
      write(',');
    }
    writeJson(item, within, level, seen);
    if (isPair) write(']');
    position++;
  }
  write(hasFields ? '}' : ']');
}

function leafJson(value: unknown): string {
  if (value instanceof Thing && !value.isDefined) return `{"$freed":"${KIND_NAMES[value.kind]}"}`;
  return value === HOLE ? HOLE_JSON : encodeLeaf(value);
}
