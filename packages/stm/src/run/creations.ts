// Sharing the boxes that a recorded call has made with all who replay it. A replay may come before the call's transaction
// commits, or after it is undone. So the new boxes, which nobody else has seen, get their first values at once, apart from
// that transaction.

import { changeUnseen } from '../core/commit.js';
import { active, runOutside } from '../core/context.js';
import type { Hook } from '../core/hooks.js';
import { bitOf } from '../core/tracing.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, isForTables, type VBox } from '../core/vbox.js';
import { StmError } from '../errors.js';
import type { Recording } from '../traces/call-recording.js';
import { ReadSet } from '../traces/read-set.js';
import { type Effects, NONE, Trace } from '../traces/trace.js';
import { transact } from './atomic.js';

/**
 * If making boxes is the one reason why `recording`, which is about to end, cannot be repeated, removes that reason.
 * Returns the made boxes that a user can free, or null if the recording still cannot be repeated.
 */
export function shareCreations(recording: Recording): VBox[] | null {
  const taken = recording.takeCreations();
  if (taken === null) return null;
  const { made, effects, firstHook } = taken;
  const replay = (isWanted: (box: VBox) => boolean, transaction: Transaction): void =>
    traceOf(effects, isWanted).replayEffects(transaction);
  const { transaction } = recording;
  // A new row has its place in a table by what its fields hold now, which a later call cannot repeat.
  if (effects.writes.some(({ box }) => isForTables(box) && box.kind === BoxKind.Node)) {
    replay(() => true, transaction);
    return null;
  }
  const objects = new Set([...made].flatMap(({ kind, value }) => (kind === BoxKind.Object ? [value] : [])));
  const isCheckOfMade = ({ subject }: Hook): boolean => subject !== undefined && objects.has(subject);
  const publish = (): void => {
    replay((box) => made.has(box) && box.store !== null, active as Transaction);
    for (const hook of effects.hooks) if (isCheckOfMade(hook)) active?.hooks.push(hook);
  };
  try {
    runOutside(() => transact(publish, undefined));
  } catch (error) {
    // The new boxes refer to something that the transaction has yet to commit, or break an invariant for now, or the heap
    // is full.
    replay(() => true, transaction);
    if (error instanceof StmError) return null;
    throw error;
  }
  for (const hook of transaction.hooks.splice(firstHook)) if (!isCheckOfMade(hook)) transaction.hooks.push(hook);
  changeUnseen(() => replay((box) => made.has(box) && box.store === null, active as Transaction));
  replay((box) => !made.has(box), transaction);
  // The made boxes are not among the call's inputs. Nor are its reads for tables, if it wrote only to its own objects.
  const writesOthers = effects.writes.some(({ box }) => !made.has(box));
  recording.excludeBoxes((box) => made.has(box) || (!writesOthers && isForTables(box)));
  return [...made].filter(({ store, kind }) => store !== null && (kind === BoxKind.Value || kind === BoxKind.Object));
}

function traceOf({ writes, commutes, edits }: Effects, isWanted: (box: VBox) => boolean): Trace {
  const effects = {
    writes: writes.filter(({ box }) => isWanted(box)),
    commutes: commutes.filter(({ box }) => isWanted(box)),
    edits: edits.filter(({ structure }) => isWanted(structure.root)),
    hooks: NONE,
  };
  return new Trace(ReadSet.EMPTY, NONE, effects, false, bitOf('made a box'));
}
