// Random programs, and an interpreter that runs one with or without memoization.
import {
  afterCommit,
  afterRollback,
  atomic,
  atomicAsync,
  box,
  MaxAttemptsError,
  MemoCache,
  memo,
  memoAsync,
  memoRecursive,
  NotFoundError,
  orElse,
  ReadOnlyError,
  retry,
  TxArray,
  TxMap,
} from 'atom-stm';
import fc from 'fast-check';
import { Boom, openTransaction, times } from './support.js';

const BOXES = 6;
const FUNCTIONS = 5;
/** So few that arguments recur and values come back. */
const VALUES = 3;

const op = (weight, name, fields = {}) => ({ weight, arbitrary: fc.record({ op: fc.constant(name), ...fields }) });
const boxIndex = fc.nat(BOXES - 1);
const call = { callee: fc.nat(FUNCTIONS - 1), arg: fc.nat(1) };

function block(depth) {
  const simple = [
    op(14, 'read', { box: boxIndex }),
    op(12, 'call', call),
    op(3, 'write', { box: boxIndex }),
    op(1, 'commute', { box: boxIndex }),
    ...['hook', 'throw', 'retry', 'forget', 'lookUp', 'put', 'count', 'push'].map((name) => op(1, name)),
  ];
  const inner = depth === 0 ? null : block(depth - 1);
  const nested = ['if', 'if', 'catch', 'undo', 'orElse', 'readOnly'].map(
    (name) => inner && op(1, name, { first: inner, second: inner }),
  );
  return fc.array(fc.oneof(...simple, ...nested.filter(Boolean)), { minLength: 1, maxLength: 4 });
}

const definition = fc.record({
  kind: fc.constantFrom('plain', 'plain', 'recursive', 'recursive', 'async', 'byHand'),
  isShared: fc.constantFrom(false, false, false, true),
  options: fc.record({
    policy: fc.constantFrom('version', 'value'),
    writes: fc.constantFrom('replay', 'replay', 'replay', 'replay', 'skip', 'forbid'),
    max: fc.constantFrom(100, 100, 1),
    maxEntries: fc.constantFrom(4, 1),
    eviction: fc.constantFrom('lru', 'fifo'),
  }),
  body: block(2),
});

const slot = fc.nat(2);
const step = fc.oneof(
  op(6, 'call', call),
  op(4, 'set', { box: boxIndex, value: fc.nat(VALUES - 1) }),
  op(3, 'atomic', { body: block(1), readOnly: fc.constantFrom(false, false, true) }),
  op(6, 'advance', { slot, body: block(1) }),
  op(2, 'commit', { slot }),
);

export const programs = fc.record({
  definitions: fc.array(definition, { minLength: FUNCTIONS, maxLength: FUNCTIONS }),
  steps: fc.array(step, { minLength: 20, maxLength: 60, size: 'max' }),
});

/** Drives a block, whose calls it answers on the call stack. */
function drive(task) {
  let next = task.next();
  while (!next.done) {
    let result: unknown;
    try {
      result = next.value.callee.invoke(next.value.args);
    } catch (error) {
      next = task.throw(error);
      continue;
    }
    next = task.next(result);
  }
  return next.value;
}

async function driveAsync(task) {
  let next = task.next();
  while (!next.done) {
    const { callee, args } = next.value;
    next = await (async () => callee.invoke(args))().then(
      (result) => task.next(result),
      (error) => task.throw(error),
    );
  }
  return next.value;
}

function byHand(body, options) {
  const cache = new MemoCache(options);
  const invoke = (args) =>
    atomic(() => {
      try {
        return cache.search([args]);
      } catch (error) {
        if (!(error instanceof NotFoundError)) throw error;
        return cache.collectInformation([args], body(args));
      }
    });
  return Object.assign(invoke, { stats: () => cache.stats(), clear: () => cache.clear() });
}

function nameOf(error) {
  if (error instanceof MaxAttemptsError || error.name === 'RetrySignal') return 'retried';
  if (error instanceof Boom || error instanceof ReadOnlyError) return error.constructor.name;
  throw error;
}

export class World {
  /** All that can be observed: results, errors, hooks, conflicts and states. */
  log = [];
  open = new Map();

  /** `sharedBoxes` of the boxes are in `heap`. With a `reference`, which has already run, it memoizes. */
  constructor(definitions, heap, sharedBoxes, reference = null) {
    this.heap = heap;
    this.reference = reference;
    this.boxes = times(BOXES, (index) => (index < sharedBoxes ? heap.box(0) : box(0)));
    this.map = new TxMap(sharedBoxes > 0 ? { heap } : {});
    this.array = new TxArray(sharedBoxes === BOXES ? { heap } : {});
    this.functions = definitions.map((each, index) => ({ kind: each.kind, invoke: this.define(each, index) }));
  }

  define({ kind, isShared, options, body }, index) {
    const task = ({ n }) => this.run(body, { sum: n, first: index + 1, kind });
    if (this.reference === null) {
      const level = { readOnly: options.writes === 'forbid' };
      if (kind === 'async') return (args) => atomicAsync(() => driveAsync(task(args)), level);
      return (args) => atomic(() => drive(task(args)), level);
    }
    if (kind === 'byHand') return byHand((args) => drive(task(args)), options);

    const all = { ...options, shared: isShared ? { heap: this.heap, name: `f${index}` } : undefined };
    const memoized = {
      plain: () => memo((args) => drive(task(args)), all),
      async: () => memoAsync((args) => driveAsync(task(args)), all),
      recursive: () => memoRecursive((_, args) => task(args), all),
    }[kind]();
    memoized.clear();
    return memoized;
  }

  /** Runs a block in `scope`, whose `sum` is a digest of all that it has seen. */
  *run(statements, scope) {
    for (const statement of statements) {
      const seen = yield* this.execute(statement, scope);
      scope.sum = (scope.sum * 7 + (seen ?? 0)) % 1009;
    }
    return [scope.sum];
  }

  *execute({ op, box: index, callee, arg, first, second }, scope) {
    const value = scope.sum % VALUES;
    const level = (statements) => () => drive(this.run(statements, { ...scope, kind: 'plain' }))[0];
    switch (op) {
      case 'read':
        return this.boxes[index].get();
      case 'write':
        return this.boxes[index].set(value);
      case 'commute':
        return this.boxes[index].commute((n) => (2 * n + value + 1) % VALUES);
      case 'call':
        return yield* this.call(scope.first + (callee % Math.max(1, FUNCTIONS - scope.first)), arg, scope.kind);
      case 'hook':
        afterCommit(() => this.log.push(`committed ${value}`));
        return afterRollback(() => this.log.push(`undone ${value}`));
      case 'throw':
        if (value === 1) throw new Boom();
        return 0;
      case 'retry':
        return value === 2 ? retry() : 0;
      case 'forget':
        // Different states now give equal results, which is what the value policy looks for.
        scope.sum %= 2;
        return 0;
      case 'lookUp':
        return this.map.get(value);
      case 'put':
        return scope.sum % 2 ? this.map.set(value, scope.sum % 4).size : Number(this.map.delete(value));
      case 'count':
        return [...this.map.values(), ...this.array].reduce((a, b) => a + b, 0);
      case 'push':
        return value === 0 ? this.array.push(1) : this.array.pop();
      case 'if':
        return (yield* this.run(scope.sum % 2 ? first : second, scope))[0];
      case 'orElse':
        return orElse(level([...first, { op: 'retry' }]), level(second));
      default:
        try {
          if (op === 'catch') return (yield* this.run(first, scope))[0];
          return atomic(level([...first, { op: 'throw' }]), { readOnly: op === 'readOnly' });
        } catch (error) {
          if (!(error instanceof Boom || error instanceof ReadOnlyError)) throw error;
          return (yield* this.run(second, scope))[0];
        }
    }
  }

  *call(index, n, callerKind) {
    const callee = this.functions[index];
    if (callee === undefined || (callee.kind === 'async' && callerKind !== 'async')) return this.boxes[n].get();
    if (this.reference === null || callerKind !== 'recursive') return (yield { callee, args: { n } })[0];
    return (callee.kind === 'recursive' ? yield* callee.invoke.self({ n }) : callee.invoke({ n }))[0];
  }

  async play(steps) {
    const commits = times(3, (slot) => ({ op: 'commit', slot }));
    this.outcomes = [];
    for (const step of [...steps, ...commits]) {
      const outcome = await this.take(step).catch(nameOf);
      this.outcomes.push(outcome);
      this.log.push([step.op, outcome, this.boxes.map((each) => each.get()), [...this.map], [...this.array]]);
    }
  }

  async take({ op, box: index, value, callee, arg, body, readOnly, slot }) {
    const task = (kind) => this.run(body, { sum: 0, first: 0, kind });
    if (op === 'set') return this.boxes[index].set(value);
    if (op === 'atomic') return atomic(() => drive(task('plain')), { readOnly, maxAttempts: 1 });
    if (op === 'commit') return this.commit(slot);
    if (op === 'call') {
      const { kind, invoke } = this.functions[callee];
      // On its own, a call that retries would wait for ever.
      if (this.reference !== null && this.reference.outcomes[this.outcomes.length] !== 'retried')
        return invoke({ n: arg });
      return (kind === 'async' ? atomicAsync : atomic)(() => invoke({ n: arg }), { maxAttempts: 1 });
    }
    if (!this.open.has(slot)) this.open.set(slot, openTransaction());
    const transaction = this.open.get(slot);
    const outcome = await transaction.run(() => driveAsync(task('async'))).catch(nameOf);
    if (outcome === 'retried') await this.commit(slot);
    return outcome;
  }

  async commit(slot) {
    const committed = await this.open.get(slot)?.commit();
    this.open.delete(slot);
    return committed === false ? 'conflicted' : committed;
  }
}
