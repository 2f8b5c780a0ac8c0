// Random nested programs, and what they mean when run alone on an array of numbers.
import fc from 'fast-check';

export const BOXES = 4;

/** A step turns an accumulator, which every read feeds, into the next one. */
export type Step =
  | { readonly op: 'read' | 'write' | 'update' | 'commute' | 'temporary'; readonly box: number }
  | { readonly op: 'throw' | 'retry' | 'hook' }
  | { readonly op: 'pause'; readonly ticks: number }
  | { readonly op: 'nest' | 'try'; readonly body: Program; readonly awaits: boolean }
  | { readonly op: 'orElse'; readonly first: Program; readonly second: Program; readonly awaits: boolean }
  | { readonly op: 'all'; readonly bodies: readonly Program[] };

export type Program = readonly Step[];

const { program } = fc.letrec<{ program: Program; step: Step }>((tie) => {
  const box = fc.nat(BOXES - 1);
  const leaf = fc.oneof(
    {
      weight: 6,
      arbitrary: fc.record({ op: fc.constantFrom('read', 'write', 'update', 'commute', 'temporary'), box }),
    },
    { weight: 2, arbitrary: fc.record({ op: fc.constantFrom('throw', 'retry', 'hook') }) },
    { weight: 2, arbitrary: fc.record({ op: fc.constant('pause'), ticks: fc.nat(8) }) },
  );
  const [body, awaits] = [tie('program'), fc.boolean()];
  return {
    program: fc.array(tie('step'), { maxLength: 5 }),
    step: fc.oneof(
      { maxDepth: 3 },
      { weight: 7, arbitrary: leaf },
      fc.record({ op: fc.constantFrom('nest', 'try'), body, awaits }),
      fc.record({ op: fc.constant('orElse'), first: body, second: body, awaits }),
      fc.record({ op: fc.constant('all'), bodies: fc.array(body, { maxLength: 3 }) }),
    ),
  };
});

export { program };

export function mix(a: number, b: number): number {
  return (a * 31 + b + 1) % 1_000_003;
}

/** Whether a `throw` or `retry` step does so. It depends on what was read. */
export function fires(accumulator: number): boolean {
  return accumulator % 2 === 0;
}

/** Carries the accumulator out of an undone level, so that later steps depend on that level's reads. */
export class Thrown {
  constructor(readonly accumulator: number) {}
}

const RETRIED = Symbol('retried');

/** The sequential meaning of programs. */
export class Model {
  hooks: number[] = [];
  wrote = false;

  constructor(public values: number[]) {}

  run(steps: Program, start: number): number {
    return steps.reduce((accumulator, step) => this.step(step, accumulator), start);
  }

  private step(step: Step, accumulator: number): number {
    switch (step.op) {
      case 'read':
        return mix(accumulator, this.values[step.box]);
      case 'write':
        this.write(step.box, accumulator);
        return accumulator;
      case 'update':
      case 'commute':
        this.write(step.box, mix(this.values[step.box], accumulator));
        return step.op === 'update' ? this.values[step.box] : accumulator;
      case 'temporary':
        return mix(accumulator, step.box);
      case 'throw':
      case 'retry':
        if (fires(accumulator)) throw step.op === 'throw' ? new Thrown(accumulator) : RETRIED;
        return accumulator;
      case 'hook':
        this.hooks.push(accumulator);
        return accumulator;
      case 'pause':
        return accumulator;
      case 'nest':
        return this.level(step.body, accumulator);
      case 'try':
        return this.caught(step.body, accumulator);
      case 'orElse':
        try {
          return this.level(step.first, accumulator);
        } catch (error) {
          if (error !== RETRIED) throw error;
          return this.level(step.second, accumulator);
        }
      case 'all':
        return step.bodies.map((body) => this.caught(body, accumulator)).reduce(mix, accumulator);
    }
  }

  private write(box: number, value: number): void {
    this.values = this.values.with(box, value);
    this.wrote = true;
  }

  private level(body: Program, accumulator: number): number {
    const before = { values: this.values, hooks: [...this.hooks], wrote: this.wrote };
    try {
      return this.run(body, accumulator);
    } catch (error) {
      Object.assign(this, before);
      throw error;
    }
  }

  private caught(body: Program, accumulator: number): number {
    try {
      return this.level(body, accumulator);
    } catch (error) {
      return recover(error);
    }
  }
}

/** The accumulator after a caught throw. Anything but a program's own throw passes. */
export function recover(error: unknown): number {
  if (error instanceof Thrown) return mix(error.accumulator, 7);
  throw error;
}
