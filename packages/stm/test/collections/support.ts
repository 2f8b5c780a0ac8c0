import assert from 'node:assert/strict';
import { atomic, atomicAsync, type CollectionOptions, SharedHeap } from 'atom-stm';
import fc from 'fast-check';

export const heap: SharedHeap = SharedHeap.create({ maxBytes: 2 ** 28 });

export const HOMES: readonly (readonly [name: string, options: CollectionOptions])[] = [
  ['thread-local', {}],
  ['shared', { heap }],
];

/** For `TxMap` and `TxSortedMap` alone. */
export const MAP_HOMES = [...HOMES, ['shared, entry-per-key', { heap, entryPerKey: true }]] as const;

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

export function entriesUpTo(count: number): [number, number][] {
  return upTo(count).map((key) => [key, key]);
}

export function liveBytes(): number {
  return heap.stats().liveBytes;
}

/** A node that is written again may take the end of a hole with it, so equal contents can differ by a few words. */
export function assertSameBytes(actual: number, expected: number): void {
  assert.ok(Math.abs(actual - expected) <= 96, `${actual} bytes are live, not ${expected}`);
}

/** Whether `body` has to run again when `rival` commits between its first run and its commit. */
export async function conflicts(body: () => unknown, rival: () => unknown): Promise<boolean> {
  let attempts = 0;
  const done = atomicAsync(async () => {
    attempts++;
    body();
    await null;
  });
  assert.equal(attempts, 1);
  atomic(() => void rival());
  await done;
  return attempts > 1;
}

/** Small values, values that spill to a node of their own, and values that readers get copies of. */
export const anyValue: fc.Arbitrary<unknown> = fc.oneof(
  fc.integer(),
  fc.constantFrom(undefined, null, -0, Number.NaN, 2n ** 200n, new Date(5), new Map([[1, 2]])),
  fc.nat(300).map((length) => 'v'.repeat(length)),
  fc.nat(40).map((length) => ({ list: upTo(length) })),
  fc.nat(40).map(upTo),
);

/** Something to do to a collection and to its built-in model alike, with the same result. */
export type Operation<Subject, Model> = readonly [
  onSubject: (subject: Subject) => unknown,
  onModel: (model: Model) => unknown,
];

interface Comparison<Subject, Model> {
  readonly options: CollectionOptions;
  readonly makeSubject: () => Subject;
  readonly makeModel: (from?: Model) => Model;
  readonly operation: fc.Arbitrary<Operation<Subject, Model>>;
  readonly assertSame: (subject: Subject, model: Model) => void;
}

const UNDO = new Error('undo');

function undone(body: () => void): void {
  try {
    atomic(() => {
      body();
      throw UNDO;
    });
  } catch (error) {
    if (error !== UNDO) throw error;
  }
}

/** Runs random operations alone, in transactions, and in transactions and levels that are undone. */
export function compareWithModel<Subject extends object, Model>(comparison: Comparison<Subject, Model>): void {
  const { options, makeSubject, makeModel, operation, assertSame } = comparison;
  const batch = fc.record({
    mode: fc.constantFrom('alone', 'together', 'undone', 'half undone'),
    operations: fc.array(operation, { maxLength: 10, size: 'max' }),
  });
  const property = fc.property(fc.array(batch, { maxLength: 12, size: 'max' }), (batches) => {
    const bytesBefore = liveBytes();
    const subject = makeSubject();
    const model = makeModel();
    const apply = (operations: readonly Operation<Subject, Model>[], to: Model): void => {
      for (const [onSubject, onModel] of operations) assert.deepEqual(onSubject(subject), onModel(to));
      assertSame(subject, to);
    };
    for (const { mode, operations } of batches) {
      if (mode === 'alone') apply(operations, model);
      else if (mode === 'together') atomic(() => apply(operations, model));
      else if (mode === 'undone') undone(() => apply(operations, makeModel(model)));
      else {
        atomic(() => {
          apply(operations.slice(0, 3), model);
          undone(() => apply(operations.slice(3, 7), makeModel(model)));
          apply(operations.slice(7), model);
        });
      }
      assertSame(subject, model);
    }
    options.heap?.free(subject);
    assert.equal(liveBytes(), bytesBefore);
  });
  fc.assert(property, { seed: 20_110_212, numRuns: 30 });
}

/** An operation that is written the same way for both. */
export function alike<Both>(operate: (target: Both) => unknown): Operation<Both, Both> {
  return [operate, operate];
}
