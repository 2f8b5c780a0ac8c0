// The command line that the benchmarks have in common.
import { Command, InvalidArgumentError } from 'commander';

export function benchmarkCommand(description) {
  return new Command()
    .description(description)
    .argument('[filter...]', 'run only the rows whose name contains one of these')
    .option('--repeats <count>', 'runs of each contender, of which the median is shown', count, 5)
    .option('--json', 'print the tables and every sample as JSON');
}

function numberThat(isAllowed, expected) {
  return (text) => {
    const value = Number(text);
    if (text.trim() === '' || !Number.isFinite(value) || !isAllowed(value)) {
      throw new InvalidArgumentError(`Give ${expected}.`);
    }
    return value;
  };
}

export const count = numberThat((value) => Number.isInteger(value) && value > 0, 'a whole number above 0');
export const positive = numberThat((value) => value > 0, 'a number above 0');
export const nonNegative = numberThat((value) => value >= 0, 'a number, 0 or more');
