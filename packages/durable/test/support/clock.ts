/** Stops the clock by which a convoy ends its boarding, so that a busy machine cannot split it. Returns what starts it again. */
export function stopClock(test) {
  const now = performance.now();
  const { mock } = test.mock.method(performance, 'now', () => now);
  return () => mock.restore();
}
