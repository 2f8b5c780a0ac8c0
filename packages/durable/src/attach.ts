// Lets any thread use the handle of a durable heap. This module loads no driver, and nothing that reads a database.
import { attachToReplicasBy } from '@atom-stm/stm/replication';
import { ReplicaStore } from './client/replica-store.js';
import type { DurableHandle } from './protocol.js';

attachToReplicasBy((memory, handle) => new ReplicaStore(memory, (handle as DurableHandle).replica));
