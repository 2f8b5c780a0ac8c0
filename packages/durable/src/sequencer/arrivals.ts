import type { VBox } from '@atom-stm/stm/replication';

/** The things that a change mentions which are not attached, by id. Nearly all are new, and have the next ids in order. */
export class Arrivals {
  private readonly inOrder: VBox[] = [];
  private readonly others = new Map<number, VBox>();

  constructor(private readonly nextId: number) {}

  get(id: number): VBox | undefined {
    const place = id - this.nextId;
    return place >= 0 && place < this.inOrder.length ? this.inOrder[place] : this.others.get(id);
  }

  add(id: number, box: VBox): void {
    if (id !== this.nextId + this.inOrder.length) {
      this.others.set(id, box);
      return;
    }
    // A record may define a thing after it has mentioned the next few.
    for (let next: VBox | undefined = box; next !== undefined; ) {
      const following = this.nextId + this.inOrder.push(next);
      next = this.others.get(following);
      if (next !== undefined) this.others.delete(following);
    }
  }

  forEach(visit: (box: VBox, id: number) => void): void {
    for (let place = 0; place < this.inOrder.length; place++) visit(this.inOrder[place], this.nextId + place);
    this.others.forEach(visit);
  }
}
