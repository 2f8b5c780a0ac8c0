import assert from 'node:assert/strict';
import { it } from 'node:test';
import { afterCommit, atomic, atomicAsync, type Box, orElse, orElseAsync, retry, untracked } from 'atom-stm';
import fc from 'fast-check';
import { sized } from '../../../../test/soak/size.js';
import { BOXES, fires, Model, mix, type Program, program, recover, type Step, Thrown } from './programs.js';
import { describeEverywhere, type MakeBox, valuesOf } from './support.js';

const SEED = Number(process.env.SEED ?? 20_111);
const RUNS = Number(process.env.RUNS ?? sized(150, 300));

async function pause(ticks: number): Promise<void> {
  for (let tick = 0; tick < ticks * ticks; tick++) await null;
}

/** Runs programs on real boxes. */
class Interpreter {
  readonly hooks: number[] = [];

  constructor(
    private readonly boxes: readonly Box<number>[],
    private readonly make: MakeBox,
  ) {}

  run(steps: Program, start: number): number {
    return steps.reduce((accumulator, step) => this.step(step, accumulator), start);
  }

  async runAsync(steps: Program, start: number): Promise<number> {
    let accumulator = start;
    for (const step of steps) {
      const outcome = this.stepAsync(step, accumulator);
      accumulator = typeof outcome === 'number' ? outcome : await outcome;
    }
    return accumulator;
  }

  private step(step: Step, accumulator: number): number {
    const level = (body: Program) => (): number => this.run(body, accumulator);
    const caught = (body: Program): number => {
      try {
        return atomic(level(body));
      } catch (error) {
        return recover(error);
      }
    };
    switch (step.op) {
      case 'read':
        return mix(accumulator, this.boxes[step.box].get());
      case 'write':
        this.boxes[step.box].set(accumulator);
        return accumulator;
      case 'update':
        return this.boxes[step.box].update((value) => mix(value, accumulator));
      case 'commute':
        this.boxes[step.box].commute((value) => mix(value, accumulator));
        return accumulator;
      case 'temporary':
        return this.make(accumulator).update((value) => mix(value, step.box));
      case 'throw':
        if (fires(accumulator)) throw new Thrown(accumulator);
        return accumulator;
      case 'retry':
        return fires(accumulator) ? retry() : accumulator;
      case 'hook':
        afterCommit(() => this.hooks.push(accumulator));
        return accumulator;
      case 'pause':
        return accumulator;
      case 'nest':
        return atomic(level(step.body));
      case 'try':
        return caught(step.body);
      case 'orElse':
        return orElse(level(step.first), level(step.second));
      case 'all':
        return step.bodies.map(caught).reduce(mix, accumulator);
    }
  }

  private stepAsync(step: Step, accumulator: number): number | Promise<number> {
    const level = (body: Program) => (): Promise<number> => this.runAsync(body, accumulator);
    const caught = (body: Program): Promise<number> => atomicAsync(level(body)).catch(recover);
    if (step.op === 'pause') return pause(step.ticks).then(() => accumulator);
    if (step.op === 'all') return Promise.all(step.bodies.map(caught)).then((all) => all.reduce(mix, accumulator));
    if (!('awaits' in step && step.awaits)) return this.step(step, accumulator);
    if (step.op === 'orElse') return orElseAsync(level(step.first), level(step.second));
    return step.op === 'try' ? caught(step.body) : atomicAsync(level(step.body));
  }
}

const client = fc.record({
  body: program,
  start: fc.nat(9),
  delay: fc.nat(8),
  awaits: fc.constantFrom(true, true, false),
  /** Whether it takes its snapshot of the heap at once, and not at the first step that needs one. */
  isEager: fc.boolean(),
});

describeEverywhere('random nested programs, interleaved', (make) => {
  it('see a state that existed in every attempt, and commit as if run one at a time', async () => {
    let reruns = 0;
    const property = fc.asyncProperty(fc.array(client, { minLength: 2, maxLength: 6 }), async (clients) => {
      let committed = Array.from({ length: BOXES }, (_, index) => index);
      const states = [committed];
      const boxes = committed.map((value) => make(value));

      const runs = clients.map(async ({ body, start, delay, awaits, isEager }) => {
        // The outer steps keep a retry from waiting and a throw from ending the transaction.
        const steps: Program = [{ op: 'orElse', first: [{ op: 'try', body, awaits }], second: [], awaits }];
        const interpreter = new Interpreter(boxes, make);
        let model: Model | undefined;

        /** Called as an attempt begins. Returns the check of its result. */
        const begin = (): ((result: number) => void) => {
          if (model !== undefined) reruns++;
          const oldest = states.length - 1;
          if (isEager) untracked(() => valuesOf(...boxes));
          return (result) => {
            const possible = states.slice(oldest, isEager ? oldest + 1 : undefined).map((state) => new Model(state));
            const atSnapshot = possible.find((each) => each.run(steps, start) === result);
            assert.ok(atSnapshot, `${result} comes from no state that existed during the attempt`);
            model = atSnapshot;
            afterCommit(() => {
              if (!atSnapshot.wrote) return;
              model = new Model(committed);
              assert.equal(result, model.run(steps, start));
              committed = model.values;
              states.push(committed);
              assert.deepEqual(valuesOf(...boxes), committed);
            });
          };
        };

        await pause(delay);
        if (awaits) await atomicAsync(async () => begin()(await interpreter.runAsync(steps, start)));
        else atomic(() => begin()(interpreter.run(steps, start)));
        assert.deepEqual(interpreter.hooks, model?.hooks);
      });
      await Promise.all(runs);
      assert.deepEqual(valuesOf(...boxes), committed);
    });
    await fc.assert(property, { seed: SEED, numRuns: RUNS });
    assert.ok(reruns > RUNS / 10, `only ${reruns} attempts conflicted`);
  });
});
