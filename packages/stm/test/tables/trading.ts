// What several threads or processes do to one table at once. Each snapshot must pass the audit.
import { atomic, atomicAsync, Boxed, ConstraintError, memo, Shared } from 'atom-stm';
import { assign, audit, drawing, newOrder, newTable } from './orders.js';

const KEYS = 12;

export const marketIn = (heap) =>
  heap.root('market', () => ({
    table: newTable(heap),
    orders: Array.from({ length: KEYS }, (_, id) => newOrder(heap, id, id % 3)),
  }));

/** Returns by how much it has changed the number of rows, and how often a constraint has refused it. */
export async function trade(heap, seed, rounds) {
  const { table, orders } = marketIn(heap);
  const draw = drawing(seed);
  const move = memo((id, at) => assign(orders[id], { at: at }), { shared: { heap, name: 'move' } });
  const tally = { added: 0, refused: 0 };
  for (let round = 0; round < rounds; round++) {
    const [id, other, code, at] = [draw(KEYS), draw(KEYS), `c${draw(2 * KEYS)}`, draw(4)];
    const put = (row) => {
      const isNew = !table.has(id);
      table.put(row);
      return Number(isNew);
    };
    const step = draw([
      () => put(orders[id]),
      () => put(orders[id]),
      () => put({ id, customer: 1, at, code, total: 0 }),
      () => -table.delete(id),
      () => move(id, at),
      () => assign(orders[id], { at: at }),
      () => assign(orders[id], { code: code }),
      () => {
        [orders[id].code, orders[other].code] = [orders[other].code, orders[id].code];
      },
      () => assign(orders[id], { total: orders[id].total + at - 2 }),
      () => void audit(table),
    ]);
    try {
      tally.added += (round % 3 === 0 ? await atomicAsync(async () => (await step)()) : atomic(step)) ?? 0;
    } catch (error) {
      if (!(error instanceof ConstraintError)) throw error;
      tally.refused++;
    }
  }
  return tally;
}

/** Tries to give each code to a row of its own. Returns the codes that it has got. */
export async function claim(heap, firstId, count) {
  const { table } = marketIn(heap);
  const tryOne = (index) =>
    atomicAsync(async () => table.put(newOrder(heap, firstId + index, 1, 0, index))).then(
      () => [index],
      (error) => (error.constraint === 'byCode' ? [] : Promise.reject(error)),
    );
  const claimed = [];
  for (let index = 0; index < count; index += 4)
    claimed.push(...(await Promise.all([0, 1, 2, 3].map((offset) => tryOne(index + offset)))).flat());
  return claimed;
}

export function edit(heap, id, values) {
  assign(marketIn(heap).orders[id], values);
}

/** It has no invariant, whose check would keep a call out of a shared cache. */
@Shared('Parcel')
class Parcel {
  @Boxed accessor at = 0;
  constructor(readonly id) {}
}

export const parcelsIn = (heap) => heap.root('parcels', () => [0, 1].map((id) => heap.new(Parcel, id)));

/** Returns whether the shared cache has answered. */
export function moveParcel(heap, policy, id, at) {
  const parcels = parcelsIn(heap);
  const move = memo((id, at) => assign(parcels[id], { at }), { policy, shared: { heap, name: 'move' } });
  move(id, at);
  return move.stats().hits;
}
