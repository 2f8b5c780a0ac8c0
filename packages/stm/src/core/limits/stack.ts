// Any call may overflow the stack, and so may a loop: V8 needs 40 KiB of it to compile a function, on the first call
// and again after long disuse. So work that must not stop halfway first checks that it has room to finish.

/** Throws a `RangeError` unless there are 56 KiB left: room to compile, and to end a transaction or a level. */
export const needStack: () => void = checkFor(7000);

/**
 * The same with 48 KiB, for a step that the ending of a level may lead to. An optimized function asks on entry for the
 * room of every check that is inlined in it, whichever branch it then takes.
 */
export const needStackForStep: () => void = checkFor(6000);

function checkFor(words: number): () => void {
  return wideFrame(words) ?? manyArguments(words);
}

/**
 * A function whose frame takes the room. Once optimized it has no such frame and costs one comparison, but V8 still
 * checks for the room, which it would need to go back to the interpreter. The load of `never` keeps that possible.
 */
function wideFrame(words: number): (() => void) | null {
  const locals = Array.from({ length: words }, (_, index) => `v${index}`).join();
  const source = `return function needStack() { if (never[0] !== 0) throw never; return; let ${locals}; [${locals}]; }`;
  try {
    return new Function('never', source)(new Uint8Array(1));
  } catch {
    // Node was started with --disallow-code-generation-from-strings.
    return null;
  }
}

function manyArguments(words: number): () => void {
  const zeros: number[] = new Array(words).fill(0);
  return () => Reflect.apply(Function.prototype, undefined, zeros);
}
