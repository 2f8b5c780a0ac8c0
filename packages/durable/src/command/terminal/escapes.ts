// Users' text must not move the cursor, change the direction of writing or hide itself.

/** Controls, invisible formatting, line separators, halves of pairs, and the mark of text that was decoded wrongly. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\ufffd]/gu;

/** The escapes are those of JSON, so JSON keeps its meaning. */
export function escaped(text: string): string {
  return text.replace(UNSAFE, (found) => found.split('').map(escapeOf).join(''));
}

export function jsonOf(data: unknown): string {
  return escaped(JSON.stringify(data));
}

/** In quotes, unless it is one plain word. */
export function showName(name: string): string {
  return /^[\p{L}\p{N}_$#-]+$/u.test(name) ? name : jsonOf(name);
}

export function showCount(count: number): string {
  return count.toLocaleString('en-US');
}

function escapeOf(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
