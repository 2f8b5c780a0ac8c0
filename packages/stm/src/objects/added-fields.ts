// The fields that a durable object was made without share one box, which holds a record. So that they conflict one by
// one, a read is a probe of that record, and a write is a commute.

import { VersionedBox } from '../box.js';
import { current } from '../core/context.js';
import type { Store } from '../core/store.js';
import { type Change, Commute, expose } from '../core/stored.js';
import type { Transaction } from '../core/transaction.js';
import { type VBox, View } from '../core/vbox.js';
import { isObject, isPlain } from '../data/contents.js';
import { journalOf } from '../journal/journal.js';
import { logProbe, makeEdit } from '../journal/journaling.js';
import { pageReader, type ViewpointReader } from '../journal/page-reader.js';
import { type Operation, Step, type Structure } from '../journal/step.js';
import { Buffer } from '../platform.js';
import { change, query } from '../run/atomic.js';
import { identity } from './slots.js';

type Values = Record<string, unknown>;

/** A field's value, or nothing if it was never written. */
export type Found = readonly [value?: unknown];

export function readAdded(box: VBox, name: string): Found {
  return query(() => {
    const transaction = current() as Transaction;
    if (isWhole(transaction, box)) return find(box.get(), name);
    const { writes, tracking, tracing } = transaction;
    const slot = writes.find(box);
    const written = slot < 0 ? undefined : writtenBy(writes.values[slot] as Commute).get(name);
    const found = written === undefined ? find(transaction.readCommitted(box), name) : [expose(written[0])];
    // A recorded call depends on what its caller has written, too.
    if (tracking && (written === undefined || tracing.recorder !== null)) {
      journalOf(transaction).logPage(box);
      logProbe(transaction, new Step(READ, { root: box }, name, undefined));
    }
    return found as Found;
  });
}

/** `place` is what an error calls the field. */
export function writeAdded(box: VBox, name: string, value: unknown, place: string): void {
  change(() => {
    const transaction = current() as Transaction;
    const stored = (box.store as Store).admit(value, place);
    const write = (values: unknown): Values => ({ ...(values as Values), [name]: expose(stored) });
    if (isWhole(transaction, box) || isInMemo(transaction)) return box.set(write(box.get()));
    writeOfChange.set(write, [name, [stored]]);
    box.commute(write);
    makeEdit(transaction, new Step(WRITE, { root: box }, name, undefined));
  });
}

/** Whether the transaction has made, set or freed the box itself. */
function isWhole({ writes }: Transaction, box: VBox): boolean {
  return box.cell === View.UnbornCell || writes.beneathCommutes(writes.find(box)) >= 0;
}

/** A shared cache cannot keep a call that has commuted. */
function isInMemo(transaction: Transaction & { readonly owner?: object | null }): boolean {
  return (transaction.tracing.recorder?.owner ?? transaction.owner) != null;
}

function find(values: unknown, name: string): Found {
  return isObject(values) && Object.hasOwn(values, name) ? [(values as Values)[name]] : [];
}

const writeOfChange = new WeakMap<Change, readonly [name: string, stored: Found]>();
const writesOfCommute = new WeakMap<Commute, ReadonlyMap<string, Found>>();

/** What the commutes up to `last` write. Starts from the latest commute whose writes are known. */
function writtenBy(last: Commute): ReadonlyMap<string, Found> {
  let known: Commute | null = last;
  while (known !== null && !writesOfCommute.has(known)) known = known.previous;
  const written = new Map(known === null ? [] : writesOfCommute.get(known));
  for (const each of last.since(known)) written.set(...(writeOfChange.get(each) as [string, Found]));
  writesOfCommute.set(last, written);
  return written;
}

function hash({ root }: Structure, name: string): number {
  let sum = root.serial;
  for (let index = 0; index < name.length; index++) sum = Math.imul(sum ^ name.charCodeAt(index), 0x01000193);
  return sum;
}

const READ: Operation<Structure> = {
  name: 'added.read',
  hash,
  run({ root }, name: string): unknown {
    const reader = pageReader as ViewpointReader;
    const top = reader.read(root, true);
    const written = top instanceof Commute ? writtenBy(top).get(name) : undefined;
    const found = written?.map(expose) ?? find(expose(reader.readBeneathCommutes(root)), name);
    return reader.showsValues ? found : found.map(flatten);
  },
};

/** The commute does the work. This tells nested levels and cached calls which field it is for. */
const WRITE: Operation<Structure> = { name: 'added.write', hash, run() {} };

/** A value as primitives, references and arrays of them, so that equal values compare equal however often they are decoded. */
function flatten(value: unknown): unknown {
  if (!isObject(value)) return value;
  const box = identity.get(value) ?? (value instanceof VersionedBox ? value : undefined);
  if (box !== undefined) return box;
  const kind = Object.getPrototypeOf(value);
  if (isPlain(value))
    return [kind, Array.isArray(value) && value.length, Object.keys(value), Object.values(value).map(flatten)];
  if (value instanceof Date) return [kind, value.getTime()];
  if (value instanceof ArrayBuffer) return [kind, Buffer.from(value).toString('latin1')];
  if (!ArrayBuffer.isView(value)) return [kind, Array.from(value as Iterable<unknown>, flatten)];
  return [kind, Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('latin1')];
}
