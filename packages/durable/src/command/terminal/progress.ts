import { SingleBar } from 'cli-progress';

/** Shows the share, from 0 to 1, of a stage that is done, or else a `detail`. */
export type ShowProgress = (stage: string, share?: number, detail?: string) => void;

const INTERVAL_MS = 100;

/** Keeps one line on standard error while `work` runs, if that is a terminal. */
export async function withProgress<T>(work: (show: ShowProgress) => Promise<T> | T): Promise<T> {
  if (!process.stderr.isTTY) return work(() => {});
  // With `linewrap` the library cuts long lines itself and sets no terminal mode that a kill could leave behind.
  const bar = new SingleBar({ format, clearOnComplete: true, linewrap: true });
  let [shownStage, shownAt] = ['', 0];
  bar.start(1, 0, { stage: 'Opening' });
  try {
    return await work((stage, share, detail = '') => {
      if (stage === shownStage && performance.now() - shownAt < INTERVAL_MS) return;
      [shownStage, shownAt] = [stage, performance.now()];
      bar.update(0, { stage: `${stage} ${detail}`.trim(), share });
      // SQLite keeps this thread too busy for the bar's timer.
      bar.render();
    });
  } finally {
    bar.stop();
  }
}

function format(_options: unknown, _state: unknown, { stage, share }: { stage: string; share?: number }): string {
  if (share === undefined) return stage;
  const percent = Math.floor(100 * Math.min(1, share));
  return `${stage} ${'█'.repeat(percent >> 2).padEnd(25, '░')} ${percent}%`;
}
