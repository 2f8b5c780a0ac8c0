// Making a heap from a dump. It becomes one checkpoint, which is written while the lines are read.

import { Buffer } from 'node:buffer';
import { randomInt } from 'node:crypto';
import { TextDecoder } from 'node:util';
import type { Fields } from '@atom-stm/stm/replication';
import type { Settings } from '../../protocol.js';
import { isRecord } from '../contents/thing.js';
import { CommandError, Malformed, malformed } from '../errors.js';
import { checkMemory } from '../memory.js';
import { writeHeap } from '../stores/destination.js';
import type { Draft } from '../stores/draft.js';
import { showCount } from '../terminal/escapes.js';
import type { ShowProgress } from '../terminal/progress.js';
import { Definitions, headerOf } from './definitions.js';

const PART_BYTES = 1 << 20;

/** Resolves to the number of bytes stored. */
export function load(input: AsyncIterable<Buffer>, to: Settings, force: boolean, show: ShowProgress): Promise<number> {
  return writeHeap(to, force, async (newDraft) => {
    const draft = await newDraft();
    return [draft, await fill(draft, input, show)];
  });
}

/** Resolves to the heap's format. */
async function fill(draft: Draft, input: AsyncIterable<Buffer>, show: ShowProgress): Promise<number> {
  // No process that has the old heap open may take this one for its own.
  const seal = randomInt(1, 2 ** 48);
  let definitions: Definitions | undefined;
  let [number, index] = [0, 0];
  const addPart = (from: Definitions, isLast: boolean): Promise<void> =>
    draft.addPart({ ...from.header, seal, index: index++, isLast, records: [from.cut()] });
  for await (const lines of linesOf(input)) {
    for (const text of lines) {
      number++;
      try {
        const line = parse(text);
        if (line === undefined) continue;
        if (definitions === undefined) definitions = new Definitions(headerOf(line));
        else definitions.take(line, number);
      } catch (error) {
        throw error instanceof Malformed || error instanceof RangeError ? refusal(number, error.message) : error;
      }
      if (definitions.bytes >= PART_BYTES) await addPart(definitions, false);
    }
    checkMemory();
    show('Loading', undefined, `line ${showCount(number)}`);
  }
  if (definitions === undefined) throw refusal(number + 1, 'the input is empty');
  if (!definitions.hasEnded) throw refusal(number, 'the dump is cut short after it, with no "end"');
  const { unresolved } = definitions.references;
  if (unresolved !== undefined)
    throw refusal(unresolved[1], `it refers to the id ${unresolved[0]}, which no line defines`);
  await addPart(definitions, true);
  return definitions.header.format;
}

/** `undefined` for a blank line. */
function parse(text: string): Fields | undefined {
  if (text.length - Number(text.endsWith('\r')) > MAX_LINE_CHARACTERS)
    malformed(`it has more than ${showCount(MAX_LINE_CHARACTERS)} characters`);
  if (text.trim() === '') return undefined;
  // A dump has this character only as an escape.
  if (text.includes('\ufffd')) malformed('it is cut short, or is not in UTF-8');
  let line: unknown;
  try {
    line = JSON.parse(text);
  } catch {
    malformed('it is cut short, or is not JSON');
  }
  return isRecord(line) ? line : malformed('it is not a JSON object');
}

function refusal(line: number, cause: string): CommandError {
  return new CommandError(
    `The dump is refused at line ${line}: ${cause}. Nothing was changed. Mend it, or make it again with "atom-stm dump".`,
  );
}

export const MAX_LINE_CHARACTERS: number = 1 << 24;

/**
 * The lines of a dump, as an editor or a shell may have saved it, in batches. A line that is too long comes as soon as
 * that shows, so that it is never held whole.
 */
async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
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
