import { it } from 'node:test';

/** How much a test repeats or varies: less in the usual run, which must stay short, and more in the soak. */
export function sized(usual, inSoak) {
  return process.env.SOAK ? inSoak : usual;
}

/** Declares a slow variant of a test that the usual run has. */
export const itInSoak = sized(() => {}, it);
