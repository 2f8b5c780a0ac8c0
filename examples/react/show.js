// The state and its rules, which know nothing of React.
import { atomic, atomicAsync, box, memo, retry, TxMap } from 'atom-stm';

const taken = new TxMap(['A1', 'A2', 'A3', 'A4'].map((seat) => [seat, false]));
const waiting = box(0);

export const seats = memo(() => [...taken]);
export const summary = memo(() => `${seats().filter(([, isTaken]) => !isTaken).length} free, ${waiting.get()} waiting`);

export function toggle(seat) {
  atomic(() => taken.set(seat, !taken.get(seat)));
}

/** Takes two seats side by side, as soon as there are such. */
export async function bookPair() {
  waiting.update((count) => count + 1);
  await atomicAsync(() => {
    const row = seats();
    const first = row.findIndex(([, isTaken], index) => !isTaken && row[index + 1]?.[1] === false);
    if (first < 0) retry();
    for (const [seat] of row.slice(first, first + 2)) taken.set(seat, true);
    waiting.update((count) => count - 1);
  });
}
