// Runs a random program on a real collection.
import { atomic, atomicAsync } from 'atom-stm';
import { type Kind, OPERATIONS, type Program, type Random, type Target } from './programs.js';

const UNDO = new Error('undo');

function ignoreUndo(error: unknown): void {
  if (error !== UNDO) throw error;
}

/** Runs `body` in a level, and then undoes that level if it `throws`. */
export function inLevel(throws: boolean, body: () => void): void {
  try {
    atomic(() => {
      body();
      if (throws) throw UNDO;
    });
  } catch (error) {
    ignoreUndo(error);
  }
}

/** Gives what each call returned, those in undone levels too. */
export function perform(kind: Kind, target: Target, program: Program, results: unknown[] = []): unknown[] {
  for (const step of program) {
    if ('level' in step) inLevel(step.throws, () => perform(kind, target, step.level, results));
    else results.push(OPERATIONS[kind][step.name](target, step));
  }
  return results;
}

/** Like `perform`, with awaits between the steps, and with some of the levels asynchronous. */
export async function performAsync(
  kind: Kind,
  target: Target,
  program: Program,
  random: Random,
  results: unknown[] = [],
): Promise<unknown[]> {
  for (const step of program) {
    if ('level' in step && random(2) === 0) {
      await atomicAsync(async () => {
        await performAsync(kind, target, step.level, random, results);
        if (step.throws) throw UNDO;
      }).catch(ignoreUndo);
    } else {
      perform(kind, target, [step], results);
    }
    for (let pauses = random(4); pauses > 0; pauses--) await null;
  }
  return results;
}
