import { Buffer } from 'node:buffer';
import { TextDecoder } from 'node:util';

export const MAX_LINE_CHARACTERS: number = 1 << 24;

/**
 * The lines of a dump, as an editor or a shell may have saved it, in batches. A line that is too long comes as soon as
 * that shows, so that it is never held whole.
 */
export async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let rest = '';
  for await (const text of textOf(input)) {
    const lines = text.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    // One character more may be the `\r` of a line's end.
    yield rest.length > MAX_LINE_CHARACTERS + 1 ? [...lines, rest] : lines;
  }
  if (rest !== '') yield [rest];
}

/** Windows PowerShell saves a command's output as UTF-16, with a byte order mark. The decoder drops any such mark. */
async function* textOf(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let start: Buffer = Buffer.alloc(0);
  for await (const chunk of input) {
    if (decoder !== undefined) {
      yield decoder.decode(chunk, { stream: true });
      continue;
    }
    start = Buffer.concat([start, chunk]);
    if (start.length < 2) continue;
    decoder = new TextDecoder(start.readUInt16LE() === 0xfeff ? 'utf-16le' : 'utf-8');
    yield decoder.decode(start, { stream: true });
  }
  yield decoder?.decode() ?? start.toString();
}
