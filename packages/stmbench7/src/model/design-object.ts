import { Boxed } from 'atom-stm';

/** What every design object starts with. The original's type `"type #7"` is the number 7 here. */
export interface Label {
  readonly id: number;
  readonly type: number;
  readonly buildDate: number;
}

/** A part, an assembly or the module. */
export abstract class DesignObject {
  readonly id: number;
  readonly type: number;
  @Boxed accessor buildDate = 0;

  constructor({ id, type, buildDate }: Label) {
    this.id = id;
    this.type = type;
    this.buildDate = buildDate;
  }

  /** Does nothing to the object, and counts as one visit. */
  visit(): number {
    return 1;
  }

  /** Moves an even build date down by one and an odd one up. */
  touch(): void {
    const date = this.buildDate;
    this.buildDate = date % 2 === 0 ? date - 1 : date + 1;
  }
}
