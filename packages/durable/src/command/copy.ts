// Copying a heap frame by frame, with no look at the values in it.
import { statSync } from 'node:fs';
import type { Log } from '../databases/log.js';
import type { Settings } from '../protocol.js';
import { CommandError } from './errors.js';
import { writeHeap } from './stores/destination.js';
import type { Draft } from './stores/draft.js';
import { isPart, readFrames, spooled } from './stores/frames.js';
import type { ShowProgress } from './terminal/progress.js';

/** Resolves to the number of bytes. The copy has every commit that was acknowledged before the call. */
export function copy(from: Log, to: Settings, force: boolean, show: ShowProgress): Promise<number> {
  const onProgress = (share: number): void => show('Copying', share);
  return writeHeap(to, force, (newDraft) =>
    readFrames(from, onProgress, async (frames, { format }, tries) => {
      let draft: Draft | undefined;
      for await (const { bytes, content } of tries === 1 ? frames : spooled(frames)) {
        draft ??= await newDraft();
        await (isPart(content) ? draft.addPart(content) : draft.addRow(content, bytes));
      }
      return [draft ?? (await newDraft()), format];
    }),
  );
}

/** A heap that replaced itself would lose the commits that were made meanwhile. */
export function checkDistinct({ location: from }: Settings, { location: to }: Settings): void {
  if (from.kind === to.kind && identityOf(from) === identityOf(to))
    throw new CommandError('FROM and TO are the same store. Nothing was changed. Choose another destination.');
}

function identityOf({ kind, address }: Settings['location']): string {
  const file = kind === 'sqlite' ? statSync(address, { throwIfNoEntry: false, bigint: true }) : undefined;
  return file === undefined ? address : `${file.dev} ${file.ino}`;
}
