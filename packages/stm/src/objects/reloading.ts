// Telling a class that a development server has evaluated again from another class that takes the same name.
import { warn } from '../platform.js';
import { type Class, findClass } from './classes.js';

interface Mark {
  readonly className: string;
  /** Its stack has the call of `Shared`. */
  readonly origin: Error;
  /** True until the code that is running has ended. */
  isRecent: boolean;
}

const markByName = new Map<string, Mark>();

/** Notes that `Class` is marked `@Shared(name)`. Returns whether it is a new version of the class that has that name. */
export function noteMark(name: string, Class: Class, origin: Error): boolean {
  const [known, earlier] = [findClass(name)?.prototype, markByName.get(name)];
  if (known === Class.prototype) return false;
  if (known !== undefined) {
    if (earlier === undefined || !mayBeNamesakes(earlier.className, Class.name)) return false;
    if (Object.prototype.isPrototypeOf.call(known, Class.prototype)) return false;
    const [before, now] = [placeOf(earlier.origin), placeOf(origin)];
    // Modules that are loaded together are one version of the program.
    if (earlier.isRecent && before !== now) return false;
    if (fileOf(before) !== fileOf(now)) {
      warn(
        'DuplicateClassWarning',
        `The class marked @Shared('${name}') at ${now} replaces the one at ${before}. ` +
          'Unless it is a new version of that class, give each a name of its own.',
      );
    }
  }
  const mark: Mark = { className: Class.name, origin, isRecent: true };
  markByName.set(name, mark);
  Promise.resolve().then(() => {
    mark.isRecent = false;
  });
  return known !== undefined;
}

/** A compiler may call a class `_Cart` or `Cart2`, or leave it only a name like `_a`. */
function mayBeNamesakes(...names: [unknown, unknown]): boolean {
  const [a, b] = names.map((name) => String(name).replace(/^_[a-z]$|^_|\d+$/g, ''));
  return a === b || a === '' || b === '';
}

/** The file, line and column of the caller of `Shared`, without the query that makes a module load again. */
function placeOf({ stack }: Error): string {
  const frame = String(stack).split('\n')[2] ?? '';
  return frame.replace(/^\s*at (?:.*? \()?|\?[^:]*|\)$/g, '');
}

function fileOf(place: string): string {
  return place.replace(/:\d+:\d+$/, '');
}
