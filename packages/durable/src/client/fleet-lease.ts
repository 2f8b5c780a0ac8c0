import type { Lease, Transaction, VBox } from '@atom-stm/stm/replication';
import type { Connection } from './connection.js';

/** A replica's lease, whose holder also asks the other processes to wait, by a notice in the log. */
export class FleetLease implements Lease {
  private holder: object | null = null;

  constructor(
    private readonly local: Lease,
    private readonly connection: Connection,
  ) {}

  tryTake(holder: object, ms: number, boxes: readonly VBox[] | null): boolean {
    if (!this.local.tryTake(holder, ms, boxes)) return false;
    this.holder = holder;
    this.connection.send({ kind: 'hold', ms });
    return true;
  }

  release(holder: object): void {
    if (holder !== this.holder) return;
    this.holder = null;
    this.local.release(holder);
    this.connection.send({ kind: 'hold', ms: 0 });
  }

  holdsUp(writes: Transaction['writes']): boolean {
    return this.local.holdsUp(writes);
  }

  wait(ms: number): void {
    this.local.wait(ms);
  }

  waitAsync(): Promise<unknown> {
    return this.local.waitAsync();
  }
}
