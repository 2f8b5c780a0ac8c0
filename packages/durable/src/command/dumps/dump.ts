// Writing what the roots of a heap reach as lines of JSON, which docs/format.md describes.
import { BoxKind } from '@atom-stm/stm/replication';
import { NO_ID } from '../../format/codes.js';
import type { Contents } from '../contents/contents.js';
import { reach } from '../contents/contents.js';
import { entriesOf, KIND_NAMES, type Thing } from '../contents/thing.js';
import { writeLine } from '../terminal/output.js';
import type { ShowProgress } from '../terminal/progress.js';
import { Encoder } from './encoder.js';

export const DUMP_VERSION = 1;

export function dump(contents: Contents, show: ShowProgress): void {
  const { heap, commits, nextId, things } = contents;
  let total = things.size;
  for (const thing of things.values()) if (thing.tree?.root === thing) total += thing.tree.entries.size;
  let lines = 0;
  const addLine = (line: string): void => {
    writeLine(line);
    show('Writing', ++lines / total);
  };
  const encoder = new Encoder(addLine);
  addLine(JSON.stringify({ dump: 'atom-stm', version: DUMP_VERSION, format: heap.format, commits, nextId }));
  for (const [thing] of reach(contents.rootsBox)) {
    if (thing.id === NO_ID) continue;
    addLine(thing.isDefined ? definitionOf(thing, encoder) : `{"freed":${thing.id}}`);
    for (const [key, value] of thing.tree === undefined ? [] : entriesOf(thing.tree))
      addLine(`{"key":${encoder.value(key)},"value":${encoder.value(value)}}`);
  }
  writeLine(`{"end":${lines}}`);
}

function definitionOf(thing: Thing, encoder: Encoder): string {
  const { kind, id, name, tree } = thing;
  let line = `{"${KIND_NAMES[kind]}":${id}`;
  if (name !== undefined) line += `,"name":${encoder.value(name)}`;
  if (tree?.count !== undefined) line += `,"count":${tree.count.id}`;
  if (tree?.seed !== undefined) line += `,"seed":${tree.seed}`;
  if (kind === BoxKind.Object) {
    const { className, boxed, constants } = thing.object;
    line += `,"class":${encoder.value(className)},"boxed":${encoder.fields(boxed)},"constants":${encoder.fields(constants)}`;
  } else if (tree === undefined) {
    line += `,"value":${encoder.value(thing.value)}`;
  }
  return `${line}}`;
}
