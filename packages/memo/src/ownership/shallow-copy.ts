import { equalLists } from '../content/equal.js';
import { cannotChange } from '../content/hash.js';
import { isFreezableKind, kindOf } from '../content/kinds.js';
import { partsOf } from '../content/parts.js';
import { Reachable } from './survey.js';

/** What the objects near the top of some values held. It shows a change in place at a bounded cost. */
export class ShallowCopy {
  private constructor(private readonly before: readonly (readonly [object: object, parts: readonly unknown[]])[]) {}

  /** Null if none of `values` can change. */
  static of(values: readonly unknown[], except?: ReadonlySet<object>): ShallowCopy | null {
    if (values.length === 1 && cannotChange(values[0] as object)) return null;
    const before: [object, unknown[]][] = [];
    for (const object of new Reachable(values, true).objects) {
      const kind = kindOf(object);
      if (except?.has(object) || (isFreezableKind(kind) && Object.isFrozen(object))) continue;
      before.push([object, [...partsOf(object, kind)]]);
    }
    return before.length === 0 ? null : new ShallowCopy(before);
  }

  holds(): boolean {
    return this.before.every(([object, parts]) => equalLists(parts, partsOf(object, kindOf(object))));
  }
}
