import { Boxed, Shared } from 'atom-stm';
import { sum } from '../sum.js';
import type { CompositePart } from './composite-part.js';
import { DesignObject, type Label } from './design-object.js';

export type Assembly = BaseAssembly | ComplexAssembly;

/** An inner node of the assembly tree. */
@Shared('ComplexAssembly')
export class ComplexAssembly extends DesignObject {
  readonly parent: ComplexAssembly | undefined;
  readonly level: number;
  @Boxed accessor children: readonly Assembly[] = [];

  constructor(label: Label, parent: ComplexAssembly | undefined, level: number) {
    super(label);
    this.parent = parent;
    this.level = level;
  }

  /** Puts an assembly last among the children. */
  adopt(child: Assembly): void {
    this.children = [...this.children, child];
  }

  /** Takes an assembly out of the children. */
  disown(child: Assembly): void {
    this.children = withoutFirst(this.children, child);
  }

  /** Adds up `score` over the components below, in order, once for each link. */
  sumComponents(score: (component: CompositePart) => number): number {
    return sum(this.children, (child) => child.sumComponents(score));
  }
}

/** A leaf of the assembly tree, made of composite parts. */
@Shared('BaseAssembly')
export class BaseAssembly extends DesignObject {
  readonly parent: ComplexAssembly;
  readonly level: number = 1;
  /** Holds a composite part once for each link. */
  @Boxed accessor components: readonly CompositePart[] = [];

  constructor(label: Label, parent: ComplexAssembly) {
    super(label);
    this.parent = parent;
  }

  /** Adds a link to a composite part, at both ends. */
  link(component: CompositePart): void {
    this.components = [...this.components, component];
    component.users = [...component.users, this];
  }

  /** Removes the oldest link to a composite part, at both ends. */
  unlink(component: CompositePart): void {
    this.components = withoutFirst(this.components, component);
    component.users = withoutFirst(component.users, this);
  }

  /** Tells whether a component was built later than this assembly. */
  isOutdated(): boolean {
    const { buildDate, components } = this;
    for (let i = 0; i < components.length; i++) {
      if (components[i].buildDate > buildDate) return true;
    }
    return false;
  }

  /** Adds up `score` over the components, in order, once for each link. */
  sumComponents(score: (component: CompositePart) => number): number {
    return sum(this.components, score);
  }
}

function withoutFirst<T>(items: readonly T[], item: T): T[] {
  const rest = [...items];
  rest.splice(rest.indexOf(item), 1);
  return rest;
}
