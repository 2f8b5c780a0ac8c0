// What each subcommand does with its arguments.

import { isatty } from 'node:tty';
import type { Log } from '../databases/log.js';
import { showBytes } from '../limits.js';
import { openWith } from '../open.js';
import type { Settings } from '../protocol.js';
import { settingsOf } from '../settings.js';
import { check } from './check.js';
import { readContents } from './contents/contents.js';
import { checkDistinct, copy } from './copy.js';
import { dump } from './dumps/dump.js';
import { load } from './dumps/load.js';
import { CommandError } from './errors.js';
import { censusOf } from './inspection/census.js';
import { stepsOf, valueAt } from './inspection/paths.js';
import { printJson, printText } from './inspection/printing.js';
import { reportJson, reportText } from './inspection/report.js';
import { allHeaps, findHeap, isMissing, otherHeaps, withLog } from './stores/heaps.js';
import { escaped, showName } from './terminal/escapes.js';
import { tell, writeLine } from './terminal/output.js';
import { type ShowProgress, withProgress } from './terminal/progress.js';

interface Options {
  readonly name?: string;
  readonly json?: boolean;
  readonly force?: boolean;
}

export async function inspectAction(store: string, path: string | undefined, options: Options): Promise<void> {
  const settings = settingsOf(store, { name: options.name, readOnly: true });
  if (path === undefined) return inspectStore(settings, options);
  const steps = stepsOf(path);
  const contents = await reading(settings, readContents);
  (options.json ? printJson : printText)(valueAt(contents, steps), escaped(path));
}

export async function checkAction(store: string, { name }: Options): Promise<void> {
  writeLine(await reading(settingsOf(store, { name, readOnly: true }), check, name === undefined));
}

export async function copyAction(from: string, to: string, { name, force = false }: Options): Promise<void> {
  const [source, destination] = [settingsOf(from, { name, readOnly: true }), settingsOf(to, { name })];
  checkDistinct(source, destination);
  const bytes = await reading(source, (log, show) => copy(log, destination, force, show), name === undefined);
  writeLine(`Copied the heap ${showName(source.name)}: ${showBytes(bytes)}.`);
}

export async function dumpAction(store: string, { name }: Options): Promise<void> {
  const contents = await reading(settingsOf(store, { name, readOnly: true }), readContents, name === undefined);
  // Progress would be drawn over the lines.
  if (isatty(1)) dump(contents, () => {});
  else await withProgress((show) => dump(contents, show));
}

export async function loadAction(store: string, { name, force = false }: Options): Promise<void> {
  const settings = settingsOf(store, { name });
  if (isatty(0))
    throw new CommandError('load reads a dump from standard input, as in: atom-stm load shop.db < shop.jsonl');
  const bytes = await withProgress((show) => load(process.stdin, settings, force, show));
  writeLine(`Loaded the heap ${showName(settings.name)}: ${showBytes(bytes)}.`);
}

export async function compactAction(store: string, { name }: Options): Promise<void> {
  const settings = settingsOf(store, { name, create: false });
  const bytes = await withProgress((show) => compact(settings, show));
  writeLine(`Compacted the heap ${showName(settings.name)}: ${showBytes(bytes)}.`);
}

/** A store that has only other heaps than the default one gets a list of those. */
async function inspectStore(settings: Settings, { name, json }: Options): Promise<void> {
  const [heaps, census] = await withProgress((show) =>
    withLog(settings, async (log) => {
      const isThere = await findHeap(log).then(
        () => true,
        async (error) => {
          if (name === undefined && isMissing(error) && (await otherHeaps(log).catch(() => '')) !== '') return false;
          throw error;
        },
      );
      return [await allHeaps(log), isThere ? censusOf(await readContents(log, show), show) : null] as const;
    }),
  );
  (json ? reportJson : reportText)(heaps, census);
}

/** A user who has named no heap may think that the command covers the whole store, and so is told of the other heaps. */
async function reading<T>(
  settings: Settings,
  work: (log: Log, show: ShowProgress) => Promise<T>,
  mentionsOthers = false,
): Promise<T> {
  let others = '';
  const result = await withProgress((show) =>
    withLog(settings, async (log) => {
      await findHeap(log);
      if (mentionsOthers) others = await otherHeaps(log);
      return work(log, show);
    }),
  );
  if (others !== '') tell(`note: This is only the heap ${settings.name}. For another, give --name one of: ${others}.`);
  return result;
}

/** The most that any process may have given the heap. Memory that is not touched costs nothing. */
const MAX_BYTES = 2 ** 32;

/** Resolves to the size of the checkpoint that is left. */
async function compact(settings: Settings, show: ShowProgress): Promise<number> {
  const heap = await openWith(
    { ...settings, access: 'write', migrations: Infinity, maxBytes: MAX_BYTES },
    { onProgress: (share) => (share < 1 ? show('Reading', share) : show('Compacting')) },
  );
  try {
    await heap.compact();
    return heap.status().checkpointBytes;
  } finally {
    await heap.close();
  }
}
