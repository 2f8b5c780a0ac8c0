// Tells the threads of the process how the database is doing: by the shared status, and by a warning at each change.
import { StoreError } from '@atom-stm/stm';
import { Outage } from '../databases/driver.js';
import { SharedStatus, troubleOf } from '../protocol.js';
import type { Clients } from './clients.js';

const LOST = 'A durable heap has lost its database. Reads go on with what this process has, and writes wait or fail.';
const BACK = 'A durable heap has its database back, and has caught up with it.';

export class Health {
  constructor(
    private readonly sharedStatus: Float64Array,
    private readonly clients: Clients,
    private readonly measure: () => readonly [position: number, logBytes: number, checkpointBytes: number],
  ) {}

  /** Comes when the replica has just caught up with the log. */
  noteContact(): void {
    const { sharedStatus, clients } = this;
    sharedStatus[SharedStatus.SyncedAt] = Date.now();
    this.showSizes();
    if (sharedStatus[SharedStatus.IsCutOff] === 0) return;
    sharedStatus[SharedStatus.IsCutOff] = 0;
    clients.report(null);
    clients.warn('ConnectionWarning', BACK);
  }

  /** Hears why the log cannot be read. Waiting for another writer's lock does not count as losing the database. */
  noteFailure(error: unknown): void {
    const { sharedStatus, clients } = this;
    const isLoss = error instanceof StoreError && !(error instanceof Outage && error.isBusy);
    if (!isLoss || sharedStatus[SharedStatus.IsCutOff] === 1) return;
    clients.report(troubleOf(error));
    sharedStatus[SharedStatus.IsCutOff] = 1;
    clients.warn('ConnectionWarning', `${LOST} ${error.message}`);
  }

  showSizes(): void {
    const { sharedStatus } = this;
    [
      sharedStatus[SharedStatus.Position],
      sharedStatus[SharedStatus.LogBytes],
      sharedStatus[SharedStatus.CheckpointBytes],
    ] = this.measure();
  }
}
