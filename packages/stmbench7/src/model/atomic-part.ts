import { Boxed, Shared } from 'atom-stm';
import type { CompositePart } from './composite-part.js';
import { DesignObject, type Label } from './design-object.js';

/** An edge between two atomic parts. It never changes, so it is plain data that both ends hold. */
export interface Connection {
  readonly from: AtomicPart;
  readonly to: AtomicPart;
  readonly type: number;
  readonly length: number;
}

export interface AtomicPartPlan extends Label {
  readonly x: number;
  readonly y: number;
}

/** A node in the graph of a composite part. */
@Shared('AtomicPart')
export class AtomicPart extends DesignObject {
  readonly owner: CompositePart;
  @Boxed accessor x = 0;
  @Boxed accessor y = 0;
  @Boxed accessor outgoing: readonly Connection[] = [];
  @Boxed accessor incoming: readonly Connection[] = [];

  constructor(plan: AtomicPartPlan, owner: CompositePart) {
    super(plan);
    this.owner = owner;
    this.x = plan.x;
    this.y = plan.y;
  }

  /** Exchanges the two coordinates. */
  swap(): void {
    const { x, y } = this;
    this.x = y;
    this.y = x;
  }
}
