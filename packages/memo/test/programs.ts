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
const TTL = 1000;
const call = { callee: fc.nat(FUNCTIONS - 1), arg: fc.nat(1), isFrozen: fc.boolean() };

function block(depth) {
  const simple = [
    op(14, 'read', { box: boxIndex }),
    op(12, 'call', call),
    op(3, 'write', { box: boxIndex }),
    op(1, 'commute', { box: boxIndex }),
    ...['hook', 'throw', 'retry', 'forget', 'lookUp', 'put', 'count', 'push'].map((name) => op(1, name)),
    ...['hold', 'hold', 'save', 'file', 'ask', 'ask'].map((name) => op(1, name)),
  ];
  const inner = depth === 0 ? null : block(depth - 1);
  const nested = ['if', 'if', 'catch', 'undo', 'orElse', 'readOnly'].map(
    (name) => inner && op(1, name, { first: inner, second: inner }),
  );
  return fc.array(fc.oneof(...simple, ...nested.filter(Boolean)), { minLength: 1, maxLength: 4 });
}

const definition = fc.record({
  kind: fc.constantFrom('plain', 'plain', 'recursive', 'recursive', 'async', 'async', 'byHand'),
  isShared: fc.constantFrom(false, false, false, true),
  options: fc.record({
    policy: fc.constantFrom('version', 'value'),
    writes: fc.constantFrom('replay', 'replay', 'replay', 'replay', 'skip', 'forbid'),
    max: fc.constantFrom(100, 100, 1),
    maxEntries: fc.constantFrom(4, 1),
    eviction: fc.constantFrom('lru', 'fifo'),
    ttl: fc.constantFrom(undefined, undefined, TTL, () => TTL),
  }),
  body: block(2),
});

const slot = fc.nat(2);
const step = fc.oneof(
  op(9, 'call', call),
  op(4, 'set', { box: boxIndex, value: fc.nat(VALUES - 1) }),
  op(3, 'atomic', { body: block(1), readOnly: fc.constantFrom(false, false, true) }),
  op(6, 'advance', { slot, body: block(1) }),
  op(2, 'commit', { slot }),
  op(2, 'changeArguments'),
  op(2, 'changeOutside', { ...call, how: fc.constantFrom('delete', 'delete', 'clear', 'wait') }),
);

export const programs = fc.record({
  definitions: fc.array(definition, { minLength: FUNCTIONS, maxLength: FUNCTIONS }),
  steps: fc.array(step, { minLength: 40, maxLength: 100, size: 'max' }),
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
  return Object.assign(invoke, {
    stats: () => cache.stats(),
    clear: () => cache.clear(),
    delete: (args) => cache.delete([args]),
  });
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
  /** The lists that callers have passed, which they change later. */
  passed = [];
  /** What each function finds out for each `n` without a box. */
  outside = times(FUNCTIONS, () => [0, 0]);

  /** `sharedBoxes` of the boxes are in `heap`. With a `reference`, which has already run, it memoizes. */
  constructor(definitions, heap, sharedBoxes, clock, reference = null) {
    this.clock = clock;
    this.saved = box(null);
    this.filed = new TxMap();
    this.heap = heap;
    this.reference = reference;
    this.boxes = times(BOXES, (index) => (index < sharedBoxes ? heap.box(0) : box(0)));
    this.map = new TxMap(sharedBoxes > 0 ? { heap } : {});
    this.array = new TxArray(sharedBoxes === BOXES ? { heap } : {});
    this.functions = definitions.map((each, index) => ({
      kind: each.kind,
      ttl: each.options.ttl,
      invoke: this.define(each, index),
    }));
  }

  define({ kind, isShared, options, body }, index) {
    const task = ({ n, tags }) => this.run(body, { sum: n, n, tags, first: index + 1, kind });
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
    return [scope.sum, scope.held];
  }

  *execute({ op, box: index, callee, arg, isFrozen, first, second }, scope) {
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
        return yield* this.call(scope.first + (callee % Math.max(1, FUNCTIONS - scope.first)), arg, isFrozen, scope);
      case 'hook':
        afterCommit(() => this.log.push(`committed ${value} ${scope.tags}`));
        return afterRollback(() => this.log.push(`undone ${value}`));
      case 'hold':
        scope.held = { tags: scope.tags };
        return 0;
      case 'save':
        return this.saved.set([scope.tags]);
      case 'file':
        return this.filed.set(value, scope.tags) && 0;
      case 'ask':
        return this.outside[scope.first - 1]?.[scope.n];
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

  *call(index, n, isFrozen, scope) {
    const callee = this.functions[index];
    if (callee === undefined || (callee.kind === 'async' && scope.kind !== 'async')) return this.boxes[n].get();
    const args = { n, tags: isFrozen ? this.tags(true) : scope.tags };
    if (isFrozen) Object.freeze(args);
    let result: unknown[];
    if (this.reference === null || scope.kind !== 'recursive') result = yield { callee, args };
    else result = callee.kind === 'recursive' ? yield* callee.invoke.self(args) : callee.invoke(args);
    scope.held ??= result[1];
    return result[0];
  }

  /** Equal to every other of its kind, until its caller changes it. */
  tags(isFrozen = false) {
    if (isFrozen) return Object.freeze(['frozen']);
    const tags = ['tag'];
    this.passed.push(tags);
    return tags;
  }

  /** Changes what a function would find out, and has its cache told, or waits for that to expire. */
  changeOutside(index, n, how) {
    const { invoke, ttl } = this.functions[index];
    this.outside[index][n]++;
    if (this.reference === null) return;
    if (how === 'wait' && ttl !== undefined) this.clock.advance(TTL + 1);
    else if (how === 'clear') invoke.clear();
    else for (const tag of ['tag', 'frozen']) invoke.delete({ n, tags: [tag] });
  }

  async play(steps) {
    const commits = times(3, (slot) => ({ op: 'commit', slot }));
    this.outcomes = [];
    for (const step of [...steps, ...commits]) {
      const outcome = await this.take(step).catch(nameOf);
      this.outcomes.push(outcome);
      const held = JSON.stringify([this.outcomes.slice(-8), this.saved.get(), [...this.filed]]);
      this.log.push([step.op, held, this.boxes.map((each) => each.get()), [...this.map], [...this.array]]);
    }
  }

  async take({ op, box: index, value, callee, arg, isFrozen, how, body, readOnly, slot }) {
    const task = (kind) => this.run(body, { sum: 0, tags: this.tags(), first: 0, kind });
    if (op === 'changeArguments') return this.passed.splice(0).map((tags, order) => tags.push(order)).length;
    if (op === 'changeOutside') return this.changeOutside(callee, arg, how);
    if (op === 'set') return this.boxes[index].set(value);
    if (op === 'atomic') return atomic(() => drive(task('plain')), { readOnly, maxAttempts: 1 });
    if (op === 'commit') return this.commit(slot);
    if (op === 'call') {
      const { kind, invoke } = this.functions[callee];
      const args = { n: arg, tags: this.tags(isFrozen) };
      if (isFrozen) Object.freeze(args);
      // On its own, a call that retries would wait for ever.
      if (this.reference !== null && this.reference.outcomes[this.outcomes.length] !== 'retried') return invoke(args);
      return (kind === 'async' ? atomicAsync : atomic)(() => invoke(args), { maxAttempts: 1 });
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
