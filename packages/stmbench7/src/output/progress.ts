import { Presets, SingleBar } from 'cli-progress';

/** A one-line display on standard error. It draws nothing unless that is a terminal. */
export interface Progress {
  /** Shows the share, from 0 to 1, of a stage that is done. */
  show(stage: string, share: number, detail?: string): void;
  /** Erases the display. */
  close(): void;
}

/** How often a running phase is shown anew. */
export const PROGRESS_INTERVAL_MS = 200;

const STEPS = 1000;

export function createProgress(): Progress {
  const bar = new SingleBar(
    // With `linewrap` the library cuts long lines itself and sets no terminal mode that a kill could leave behind.
    { format: '{stage} {bar} {percentage}% {detail}', barsize: 24, clearOnComplete: true, linewrap: true },
    Presets.shades_classic,
  );
  let shownStage = '';
  bar.start(STEPS, 0, { stage: shownStage, detail: '' });
  return {
    show(stage, share, detail = '') {
      bar.update(Math.min(share, 1) * STEPS, { stage, detail });
      // A stage may keep this thread too busy for the bar's timer.
      if (stage !== shownStage && process.stderr.isTTY) bar.render();
      shownStage = stage;
    },
    close: () => bar.stop(),
  };
}
