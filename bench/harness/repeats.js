// Repeating measurements so that a drift in the machine's speed favours nobody.

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** `one` over `other` in each round: the median of those ratios, and their range. Each is what `summarize` gets for a job. */
export function ratioOf(one, other, key = 'ns') {
  const ratios = one.samples.map((sample, round) => sample[key] / other.samples[round][key]);
  return { median: median(ratios), low: Math.min(...ratios), high: Math.max(...ratios) };
}

/**
 * Measures each job once a round, every other round backwards. Its `measure()` gives an object of numbers.
 * Returns, by job name, `{ samples, medians }`, or `{ error }` for a job that failed.
 */
export function interleave(jobs, rounds) {
  const distinct = [...new Map(jobs.map((job) => [job.name, job])).values()];
  const results = Object.fromEntries(distinct.map(({ name }) => [name, { samples: [] }]));
  for (let round = 1; round <= rounds; round++) {
    for (const job of round % 2 === 1 ? distinct : distinct.toReversed()) {
      const { samples, error } = results[job.name];
      if (error !== undefined) continue;
      showProgress(`Round ${round} of ${rounds}: ${job.name}`);
      try {
        samples.push(job.measure());
        results[job.name].medians = mediansOf(samples);
      } catch (failure) {
        results[job.name] = { error: failure.message };
      }
    }
  }
  showProgress('');
  return results;
}

function mediansOf(samples) {
  return Object.fromEntries(Object.keys(samples[0]).map((key) => [key, median(samples.map((sample) => sample[key]))]));
}

function showProgress(text) {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}
