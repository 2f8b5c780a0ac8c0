// V8's collector as a scheduled thread sees it: a weak reference is cleared only when the library asks for a collection.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collectForReal = runInNewContext('gc');

/** Unless it `isReal`, which takes milliseconds, a collection finds nothing. */
export function scheduledGarbage(isReal: boolean) {
  const references: ScheduledRef[] = [];

  class ScheduledRef {
    readonly weak: WeakRef<object>;

    constructor(public strong: object | undefined) {
      this.weak = new WeakRef(strong);
      references.push(this);
    }

    deref() {
      return this.strong;
    }
  }

  function collect() {
    if (!isReal) return;
    for (const reference of references) reference.strong = undefined;
    collectForReal();
    for (const reference of references) reference.strong = reference.weak.deref();
  }

  return { WeakRef: ScheduledRef, collect };
}
