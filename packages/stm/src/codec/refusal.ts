// Why a value cannot be shared. A refusal collects its path on the way out of the value, so a copy that succeeds keeps none.

import { isRecord, isSeq } from 'immutable';
import { UnshareableError } from '../errors.js';
import { FREE_PARTS } from '../objects/free.js';

export type Step = string | number;

export class Refusal {
  /** The containers around the refused part, and the step into each. The outermost is the first. */
  readonly containers: object[] = [];
  readonly steps: Step[] = [];

  constructor(
    private readonly what: string,
    private readonly remedy: string,
  ) {}

  /** `name` starts the path. */
  toError(name: string): UnshareableError {
    return unshareable(name, this.steps, this.what, this.remedy);
  }
}

/** A limit on depth or size, which a cycle reaches too. Otherwise its path is cut to `stepsShown`. */
export class Excess extends Refusal {
  constructor(
    what: string,
    remedy: string,
    private readonly stepsShown: number,
    entered: object | null,
  ) {
    super(what, remedy);
    if (entered !== null) this.containers.push(entered);
  }

  override toError(name: string): UnshareableError {
    const { containers, steps } = this;
    const repeat = containers.findIndex((container, index) => containers.indexOf(container) < index);
    steps.splice(repeat < 0 ? this.stepsShown : repeat);
    if (repeat < 0) return super.toError(name);
    const remedy = 'Plain data must be a tree: use shared boxes or @Shared objects for cycles';
    return unshareable(name, steps, 'part of a cycle', remedy);
  }
}

/** Returns `error`, which copying the part of `container` at `step` has thrown. */
export function within(container: object, step: Step, error: unknown): unknown {
  if (error instanceof Refusal) {
    error.containers.unshift(container);
    error.steps.unshift(step);
  }
  return error;
}

export function refusalOfInstance(value: object, prototype: object): Refusal {
  const className = Object.hasOwn(prototype, 'constructor') ? prototype.constructor?.name : undefined;
  if (FREE_PARTS in value) return new Refusal(`a thread-local ${className}`, 'Make it with the option { heap }');
  if (isRecord(value)) return new Refusal('an Immutable.js Record', 'Store its toObject(), or use a @Shared class');
  if (isSeq(value)) return new Refusal('a lazy Immutable.js Seq', 'Store its toList() or toMap()');
  return new Refusal(
    `an instance of ${className || 'an unnamed class'}`,
    'Store plain data, or make the object with heap.new(), from a class that is marked @Shared',
  );
}

function unshareable(name: string, steps: readonly Step[], what: string, remedy: string): UnshareableError {
  const path = name + steps.map(showStep).join('');
  return new UnshareableError(`Cannot share ${path}: it is ${what}. ${remedy}.`, path);
}

function showStep(step: Step): string {
  return typeof step === 'string' && /^[A-Za-z_$][\w$]*$/.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`;
}
