import { createProgress, type Progress } from '../output/progress.js';

/** How the user follows and stops a long job. */
export interface Supervision {
  readonly progress: Progress;
  readonly signal: AbortSignal;
}

/** Runs a job with a progress bar. The first Ctrl-C asks it to stop, and a second one ends the process. */
export async function supervise<T>(job: (supervision: Supervision) => Promise<T>): Promise<T> {
  const progress = createProgress();
  const controller = new AbortController();
  const interrupt = () => controller.abort();
  process.once('SIGINT', interrupt);
  try {
    return await job({ progress, signal: controller.signal });
  } finally {
    process.off('SIGINT', interrupt);
    progress.close();
  }
}
