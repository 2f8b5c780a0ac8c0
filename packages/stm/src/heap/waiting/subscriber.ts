import type { Store } from '../../core/store.js';
import type { VBox } from '../../core/vbox.js';

/** A transaction in `retry`, or a subscription, that is to be woken when one of `boxes` has a version after `since`. */
export interface Subscriber {
  readonly boxes: readonly VBox[];
  readonly since: number;
  /** May be called more than once. */
  readonly wake: () => void;
}

/** Whether a subscriber should be woken, when `store` is at version `latest`. The caller holds a pin. */
export function isDue({ boxes, since }: Subscriber, store: Store, latest: number): boolean {
  return boxes.some((box) => store.versionAt(box, latest) > since);
}
