// Any call may overflow the stack, and so may a loop: V8 needs 40 KiB of it to compile a function, on the first call
// and again after long disuse. So work that must not stop halfway first checks that it has room to finish.

/** 56 KiB: room to compile, and for the library's own frames. */
const WORDS = 7000;

/** Throws a `RangeError` unless there is enough stack left to end a transaction or a level. */
export const needStack: () => void = wideFrame() ?? manyArguments();

/**
 * A function whose frame takes the room. Once optimized it has no such frame and costs one comparison, but V8 still
 * checks for the room, which it would need to go back to the interpreter. The load of `never` keeps that possible.
 */
function wideFrame(): (() => void) | null {
  const locals = Array.from({ length: WORDS }, (_, index) => `v${index}`).join();
  const source = `return function needStack() { if (never[0] !== 0) throw never; return; let ${locals}; [${locals}]; }`;
  try {
    return new Function('never', source)(new Uint8Array(1));
  } catch {
    // Node was started with --disallow-code-generation-from-strings.
    return null;
  }
}

function manyArguments(): () => void {
  const zeros: number[] = new Array(WORDS).fill(0);
  return () => Reflect.apply(Function.prototype, undefined, zeros);
}
