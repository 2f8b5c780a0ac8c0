import { StoreError } from '@atom-stm/stm';
import type { Transaction, VBox } from '@atom-stm/stm/replication';
import { MIGRATIONS_ROOT } from '../format/codes.js';

type Roots = readonly (readonly [name: string, box: VBox])[];

export class MigrationCount {
  private roots: Roots | null = null;
  private box: VBox | undefined;

  /** How many migrations the heap has had, in the state that `transaction` sees. */
  in(transaction: Transaction, rootsBox: VBox): number {
    const roots = transaction.read(rootsBox) as Roots;
    if (roots !== this.roots) this.box = roots.find(([name]) => name === MIGRATIONS_ROOT)?.[1];
    this.roots = roots;
    return this.box === undefined ? 0 : (transaction.read(this.box) as number);
  }
}

export function outdated(known: number, had: number): StoreError {
  return new StoreError(
    `The heap has had ${had} migration${had === 1 ? '' : 's'}, and this process knows ${known}. Nothing was changed. ` +
      'Run the version of your program that gives openHeap() all of them.',
    'newer',
  );
}
