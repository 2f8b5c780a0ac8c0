// A path is a root and then fields, keys or positions, with dots between them: orders.17.status or hosts."a.example".
import type { Contents } from '../contents/contents.js';
import { unboxed } from '../contents/layouts.js';
import type { Pair } from '../contents/thing.js';
import { CommandError } from '../errors.js';
import { jsonOf, showName } from '../terminal/escapes.js';
import { fieldsView, type View, viewOf } from './views.js';

const STEP = /("(?:[^"\\]|\\.)*"|[^."][^.]*)(?:\.(?!$)|$)/sy;
const SUGGESTIONS = 10;

interface Step {
  readonly text: string;
  /** A quoted step matches only a string. */
  readonly isQuoted: boolean;
}

export function stepsOf(path: string): Step[] {
  const steps: Step[] = [];
  STEP.lastIndex = 0;
  do {
    const [, step] = STEP.exec(path) ?? refusePath();
    const isQuoted = step.startsWith('"');
    steps.push({ text: isQuoted ? unquoted(step) : step, isQuoted });
  } while (STEP.lastIndex < path.length);
  return steps;
}

export function valueAt({ roots }: Contents, steps: readonly Step[]): unknown {
  let view: View | undefined = fieldsView(roots);
  let value: unknown;
  let path = '';
  for (const step of steps) {
    const [key, found] = (view && find(view, step)) ?? refuseStep(path, view, steps.indexOf(step) + 1);
    path = pathTo(path, key);
    value = unboxed(found);
    view = viewOf(value);
  }
  return value;
}

/** No step names a key that is an object, so its `position` in the map stands for it. */
export function pathTo(path: string, key: unknown, position = 0): string {
  if (typeof key === 'object' && key !== null) return `${path}.(entry ${position})`;
  return path === '' ? stepFor(key) : `${path}.${stepFor(key)}`;
}

function stepFor(key: unknown): string {
  if (typeof key === 'string') return /^-?\d+$/.test(key) ? jsonOf(key) : showName(key);
  return typeof key === 'object' && key !== null ? '(an object)' : String(key);
}

/** Without quotes, 17 is the number if there is such a key, and otherwise the string. */
function find(view: View, { text, isQuoted }: Step): Pair | undefined {
  let asString: Pair | undefined;
  for (const entry of view.entries()) {
    const [key] = entry;
    if (key === text) asString = entry;
    else if (!isQuoted && (typeof key !== 'object' || key === null) && String(key) === text) return entry;
  }
  return asString;
}

function unquoted(step: string): string {
  try {
    return JSON.parse(step);
  } catch {
    return refusePath();
  }
}

function refusePath(): never {
  throw new CommandError(
    'PATH is not a path such as orders.17.status. Put a key that has dots in double quotes, as in JSON.',
  );
}

/** The message does not repeat the step, which may be a piece of a misplaced URL. */
function refuseStep(path: string, view: View | undefined, number: number): never {
  const keys: string[] = [];
  for (const [key] of view?.entries() ?? []) if (keys.push(stepFor(key)) === SUGGESTIONS) break;
  const more = view !== undefined && view.size > keys.length ? ` and ${view.size - keys.length} more` : '';
  const holder = path === '' ? 'The roots are' : `${path} has`;
  const hint = keys.length === 0 ? `${path || 'The heap'} has nothing in it` : `${holder}: ${keys.join(', ')}${more}`;
  throw new CommandError(`There is nothing at step ${number} of PATH. ${hint}.`);
}
