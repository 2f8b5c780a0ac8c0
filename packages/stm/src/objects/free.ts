import { VersionedBox } from '../box.js';
import { current } from '../core/context.js';
import { FREED } from '../core/stored.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { layoutOf, sharedFieldOf } from './shared-fields.js';
import { leaveTables } from './table-links.js';

/** The method by which a collection frees the nodes that its fields do not hold directly. */
export const FREE_PARTS: unique symbol = Symbol('freeParts');

/** Frees a shared box or, with its parts, the object that it stands for. Runs in a transaction. */
export function free(box: VBox): void {
  const transaction = current() as Transaction;
  transaction.markUncacheable('freed a box');
  const links = box.kind === BoxKind.Object && transaction.isLive(box) ? leaveTables(box) : undefined;
  if (links !== undefined) free(links);
  transaction.write(box, FREED);
  if (box.kind !== BoxKind.Object) return;

  const object = box.value as { [FREE_PARTS]?: () => void };
  object[FREE_PARTS]?.();
  // Any other box in a constant is the user's own, and may be in use elsewhere.
  for (const part of Object.values(object)) if (part instanceof VersionedBox && part.kind === BoxKind.Node) free(part);
  for (const slot of layoutOf(object)?.slots ?? []) free(sharedFieldOf(object, slot) as VBox);
}
