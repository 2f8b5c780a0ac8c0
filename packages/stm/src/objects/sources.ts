// A class field, and an async method that a compiler has lowered, show nowhere but in the source. This small scanner finds
// them there.
import { isAsyncFunction } from '../core/nesting.js';
import type { Class } from './classes.js';

const COMMENT = /\/\/.*|\/\*[\s\S]*?\*\//;
const STRING = /'(?:\\[\s\S]|[^'\\])*'|"(?:\\[\s\S]|[^"\\])*"/;
const REGEXP = /(?<=(?:[(,=:[!&|?{;>]|return)\s*)\/(?:\\.|\[(?:\\.|[^\]\\])*\]|[^/\\\n[])+\//;
const TOKEN = new RegExp(`${COMMENT.source}|${STRING.source}|${REGEXP.source}|[\\s\\S]`, 'y');
/** The text of a template literal, up to its end or its next substitution. */
const TEMPLATE_TEXT = /(?:\\[\s\S]|\$(?!\{)|[^\\`$])*(?:`|\$\{|$)/y;

/** How esbuild, SWC and Babel define a field for a target that has none, and how TypeScript does. */
const LOWERED_FIELDS = [
  /(?:__publicField|_define_?property)[\w$.]*\)?\(this,\s*["']([^"']*)["']/gi,
  /^\s*Object\.defineProperty\(this, "([^"]*)", \{\s*enumerable: true,\s*configurable: true,\s*writable: true,/gm,
];
/** The call of TypeScript's `__awaiter` or esbuild's `__async`, under any name. */
const AWAITER =
  /^\s*(?:\(0,\s*[\w$.]+\)|[\w$.]+)\(this,\s*(?:void 0|null|arguments),\s*(?:[\w$ ]+,\s*)?function\s*(?:\*|[\s\S]*__generator\b)/;
/** The call of SWC's or Babel's helper, under its own name, as an import or minified. */
const ASYNC_TO_GENERATOR =
  /^\s*(?:\/\*.*?\*\/\s*)?(?:\(0,\s*)?(?:[\w$.]*async_?to_?generator[\w$.]*\)?\(|(?:[\w$]+\._|[\w$]{1,2})\)?\(function\s*\*[\s\S]*\}\)(?:\(\)|\.apply\(this,\s*arguments\)|\.call\(this\))[;\s]*\}$)/i;

/** Whether the body of `Class` declares an instance field called `name`. */
export function declaresField(Class: Class, name: string): boolean {
  const source = Function.prototype.toString.call(Class);
  const code = source.replace(/^\s*(?:\/\/|\/?\*).*/gm, '');
  if (LOWERED_FIELDS.some((form) => [...code.matchAll(form)].some((match) => match[1] === name))) return true;
  if (!source.startsWith('class')) return false;
  // A line that ends in an operator goes on.
  const members = outline(source).split(/[;}]|(?<![=+\-*?:|&.<>]\s*)\n/);
  return members.some((member) => member.split('=')[0].trim() === name);
}

/** Whether `Class` declares a field called `name`, or assigns to it by that name. */
export function assignsField(Class: Class, name: string): boolean {
  const assignments = Function.prototype.toString.call(Class).matchAll(/\bthis\.([\p{ID_Continue}$]+)\s*=(?!=)/gu);
  return [...assignments].some((match) => match[1] === name) || declaresField(Class, name);
}

/** Whether `method` is `async`, or was until a compiler made it return a call of its helper. */
export function isAsyncSource(method: (...args: never) => unknown): boolean {
  if (isAsyncFunction(method)) return true;
  const source = Function.prototype.toString.call(method);
  const returns = [...outline(source).matchAll(/\breturn\b/g)];
  const returned = returns.length === 1 ? source.slice(returns[0].index + 'return'.length) : '';
  return AWAITER.test(returned) || ASYNC_TO_GENERATOR.test(returned);
}

/** A class or a function with all but the top level of its body blanked, as are comments. A literal is one `"`. */
function outline(source: string): string {
  const open: string[] = [];
  let text = '';
  let position = 0;
  const take = (pattern: RegExp): string => {
    pattern.lastIndex = position;
    const token = pattern.exec(source)?.[0] ?? source.slice(position);
    position += token.length;
    return token;
  };
  while (position < source.length) {
    const token = take(TOKEN);
    const closed = ')]}'.includes(token) ? open.pop() : undefined;
    if (open.length === 1 && open[0] === '{') {
      const shown = /^(?:['"]|\/[^/*])/.test(token) ? '"' : token.replace(COMMENT, '');
      text = text.padEnd(position - token.length) + shown;
    }
    if ('([{'.includes(token)) open.push(token);
    else if ((token === '`' || closed === '`') && take(TEMPLATE_TEXT).endsWith('${')) open.push('`');
  }
  return text;
}
