import type { SharedHeap } from 'atom-stm';
import { sum } from '../sum.js';
import { Crew } from './crew.js';
import type { Phase, PhaseReport } from './protocol.js';
import { RemoteCrew } from './remote-crew.js';
import type { Settings } from './settings.js';
import type { Store } from './store.js';
import type { Team } from './team.js';

/** All the threads of a run. This process is number 0, and starts the others if there is a store to meet in. */
export class Fleet implements Team {
  private readonly crews: Team[];

  constructor(heap: SharedHeap, settings: Settings, store: Store | undefined) {
    this.crews = [new Crew(heap, settings, 0)];
    for (let rank = 1; store && rank < settings.processes; rank++) {
      this.crews.push(new RemoteCrew({ store, settings, rank }));
    }
  }

  get operations(): number {
    return sum(this.crews, (crew) => crew.operations);
  }

  get peakBytes(): number {
    return sum(this.crews, (crew) => crew.peakBytes);
  }

  async ready(): Promise<void> {
    await Promise.all(this.crews.map((crew) => crew.ready()));
  }

  async run(phase: Phase): Promise<PhaseReport[]> {
    return (await Promise.all(this.crews.map((crew) => crew.run(phase)))).flat();
  }

  stop(): void {
    for (const crew of this.crews) crew.stop();
  }

  async dismiss(): Promise<void> {
    await Promise.all(this.crews.map((crew) => crew.dismiss()));
  }
}
