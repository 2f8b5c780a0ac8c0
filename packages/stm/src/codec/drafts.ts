import { expose } from '../core/stored.js';
import { defineConstant } from '../objects/classes.js';
import { completeDraft } from './admit.js';

/**
 * The constants of a decoded object that have Immutable.js sets or maps of objects in them. Only `hashCode` and
 * `equals` know which other constants they need, so each is a getter until it is built, and builds itself on demand.
 */
export class Drafts {
  private readonly drafts = new Map<string, unknown>();
  /** The constant being built reads as `undefined`, as it did in the writer's constructor. */
  private readonly building: Record<string, boolean> = Object.create(null);

  constructor(private readonly object: object) {}

  define(key: string, draft: unknown): void {
    this.drafts.set(key, draft);
    Object.defineProperty(this.object, key, { get: () => this.build(key), enumerable: true, configurable: true });
  }

  complete(): void {
    for (const key of this.drafts.keys()) this.build(key);
  }

  private build(key: string): unknown {
    if (this.building[key]) return undefined;
    this.building[key] = true;
    try {
      const stored = completeDraft(this.drafts.get(key));
      Object.defineProperty(this.object, key, { value: undefined, writable: true });
      defineConstant(this.object, key, stored);
      this.drafts.delete(key);
      if (this.drafts.size === 0) Object.freeze(this.object);
      return expose(stored);
    } finally {
      this.building[key] = false;
    }
  }
}
