import { clearInterval, isMainThread, setInterval } from '../../platform.js';
import type { Threads } from '../threads/threads.js';

/** How often the main thread checks that another thread is still there to wake it. */
const CENSUS_MS = 500;

/** Keeps Node alive while another thread could commit, as `waitAsync` does not. Returns a function that cancels. */
export function keepAlive(threads: Threads): () => void {
  // A worker that has yet to attach keeps the main thread alive by itself.
  const timer = setInterval(() => (!isMainThread || threads.census() > 1 ? timer.ref() : timer.unref()), CENSUS_MS);
  return () => clearInterval(timer);
}
