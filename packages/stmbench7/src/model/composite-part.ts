import { Boxed, Shared, SharedHeap } from 'atom-stm';
import type { BaseAssembly } from './assembly.js';
import { AtomicPart, type AtomicPartPlan, type Connection } from './atomic-part.js';
import { DesignObject, type Label } from './design-object.js';
import { Document } from './texts.js';

/** A connection whose ends are positions in the plan's list of parts. */
export interface ConnectionPlan {
  readonly from: number;
  readonly to: number;
  readonly type: number;
  readonly length: number;
}

export interface CompositePartPlan extends Label {
  readonly documentId: number;
  readonly documentLength: number;
  /** The root part comes first. */
  readonly parts: readonly AtomicPartPlan[];
  readonly connections: readonly ConnectionPlan[];
}

/** A documented graph of atomic parts, which base assemblies use as a component. */
@Shared('CompositePart')
export class CompositePart extends DesignObject {
  readonly document: Document;
  readonly rootPart: AtomicPart;
  /** In ascending order of id. */
  readonly parts: readonly AtomicPart[];
  /** Holds an assembly once for each link. */
  @Boxed accessor users: readonly BaseAssembly[] = [];

  constructor(plan: CompositePartPlan) {
    super(plan);
    const heap = SharedHeap.of(this);
    const parts = plan.parts.map((part) => heap.new(AtomicPart, part, this));
    connect(parts, plan.connections);
    this.document = heap.new(Document, plan.documentId, this, plan.documentLength);
    this.rootPart = parts[0];
    this.parts = parts.toSorted((a, b) => a.id - b.id);
  }

  /** Follows the outgoing connections depth first from the root part, and returns each part reached, once. */
  walk(): readonly AtomicPart[] {
    const reached = new Set<AtomicPart>();
    reach(this.rootPart, reached);
    return [...reached];
  }
}

function reach(part: AtomicPart, reached: Set<AtomicPart>): void {
  reached.add(part);
  const { outgoing } = part;
  for (let i = 0; i < outgoing.length; i++) {
    const next = outgoing[i].to;
    if (!reached.has(next)) reach(next, reached);
  }
}

function connect(parts: readonly AtomicPart[], plans: readonly ConnectionPlan[]): void {
  const outgoing = parts.map((): Connection[] => []);
  const incoming = parts.map((): Connection[] => []);
  for (const { from, to, type, length } of plans) {
    const connection = { from: parts[from], to: parts[to], type, length };
    outgoing[from].push(connection);
    incoming[to].push(connection);
  }
  parts.forEach((part, position) => {
    part.outgoing = outgoing[position];
    part.incoming = incoming[position];
  });
}
