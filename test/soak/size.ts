/** How much a test repeats or varies: less in the usual run, which must stay short, and more in the soak. */
export function sized(usual, inSoak) {
  return process.env.SOAK ? inSoak : usual;
}
