// A class field shows nowhere but in the source of its class, so finding one takes a small scanner.
import type { Class } from './classes.js';

const COMMENT = /\/\/.*|\/\*[\s\S]*?\*\//;
const STRING = /'(?:\\[\s\S]|[^'\\])*'|"(?:\\[\s\S]|[^"\\])*"/;
const REGEXP = /(?<=(?:[(,=:[!&|?{;>]|return)\s*)\/(?:\\.|\[(?:\\.|[^\]\\])*\]|[^/\\\n[])+\//;
const TOKEN = new RegExp(`${COMMENT.source}|${STRING.source}|${REGEXP.source}|[\\s\\S]`, 'y');
/** The text of a template literal, up to its end or its next substitution. */
const TEMPLATE_TEXT = /(?:\\[\s\S]|\$(?!\{)|[^\\`$])*(?:`|\$\{|$)/y;

/** Whether the body of `Class` declares an instance field called `name`. */
export function declaresField(Class: Class, name: string): boolean {
  const source = Function.prototype.toString.call(Class);
  if (!source.startsWith('class')) return false;
  // A line that ends in an operator goes on.
  const members = outline(source).split(/[;}]|(?<![=+\-*?:|&.<>]\s*)\n/);
  return members.some((member) => member.split('=')[0].trim() === name);
}

/** The body of a class without its comments and literals, and with nothing inside any bracket. */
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
    if (open.length === 1 && open[0] === '{')
      text += /^(?:['"]|\/[^/*])/.test(token) ? '""' : token.replace(COMMENT, '');
    if ('([{'.includes(token)) open.push(token);
    else if ((token === '`' || closed === '`') && take(TEMPLATE_TEXT).endsWith('${')) open.push('`');
  }
  return text;
}
