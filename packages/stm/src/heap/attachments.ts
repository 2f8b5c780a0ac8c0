// Making a heap's buffer, and this thread's one attachment to each heap.
import { randomFillSync } from 'node:crypto';
import { types } from 'node:util';
import { attachedStores, type Store } from '../core/store.js';
import { AttachError } from '../errors.js';
import { show } from '../options.js';
import { markBorn, markDead } from './blocks.js';
import { HeapStore } from './heap-store.js';
import { Block, FORMAT, Header, MAGIC, Memory, Page, Rec } from './layout.js';
import type { Threads } from './threads.js';

interface Attachment {
  readonly id: string;
  readonly store: WeakRef<HeapStore>;
  readonly threads: Threads;
}

const attachments = new Map<string, Attachment>();
const collected = new FinalizationRegistry<Attachment>(detach);

/** The memory of an empty heap, whose clock and serials start where asked. */
export function formatMemory(maxBytes: number, firstVersion = 1, firstSerial = 1): Memory {
  const blockPages = Math.floor(maxBytes / (4 * Page.BlockWords));
  const memory = new Memory(blockPages);
  const { header, words } = memory;
  header.set(randomFillSync(new Int32Array(2)), Header.Id);
  header[Header.Magic] = MAGIC;
  header[Header.Format] = FORMAT;
  header[Header.BlockPages] = blockPages;
  header[Header.NextSerial] = firstSerial;
  memory.headerDoubles[Header.FirstVersion >> 1] = firstVersion;

  // Page 0 of each pool is never used, so that 0 can mean none. The first record opens page 1.
  const record = Page.BlockWords;
  header[Header.CellPagesUsed] = 1;
  header[Header.BlockPagesUsed] = 2;
  header[Header.Last] = record;
  words[record + Block.Size] = Rec.Entries;
  markBorn(memory, record, firstVersion);
  markDead(memory, record, firstVersion + 1);
  memory.blockPages.garbage[1] = Page.BlockWords;
  memory.blockPages.ripeAt[1] = 0;
  return memory;
}

/** This thread's store for the heap in `buffer`. Throws if `buffer` is no heap of this build. */
export function attachStore(buffer: unknown, handle: unknown): HeapStore {
  const isLargeEnough = types.isSharedArrayBuffer(buffer) && buffer.byteLength >= 4 * Header.Words;
  const header = isLargeEnough ? new Int32Array(buffer, 0, Header.Words) : null;
  if (header?.[Header.Magic] !== MAGIC) {
    throw new AttachError(
      `${show(handle)} is not the handle of a shared heap. Pass heap.handle, through workerData or postMessage().`,
    );
  }
  if (header[Header.Format] !== FORMAT) {
    throw new AttachError(
      `This handle comes from an incompatible build of atom-stm (heap format ${header[Header.Format]}, not ${FORMAT}). ` +
        'Load the same version in every thread.',
    );
  }

  const id = `${header[Header.Id]}:${header[Header.Id + 1]}`;
  const known = attachments.get(id);
  const attached = known?.store.deref();
  if (attached !== undefined) return attached;
  if (known !== undefined) detach(known);

  const store = new HeapStore(new Memory(header[Header.BlockPages], buffer as SharedArrayBuffer));
  const attachment: Attachment = { id, store: new WeakRef(store), threads: store.threads };
  attachments.set(id, attachment);
  attachedStores.add(attachment.store as WeakRef<Store>);
  collected.register(store, attachment, attachment);
  // Threads that died may have left a beacon's number to this one, which only this one can tell.
  store.threads.census();
  return store;
}

function detach(attachment: Attachment): void {
  collected.unregister(attachment);
  attachments.delete(attachment.id);
  attachedStores.delete(attachment.store);
  attachment.threads.leave();
}
