/** Each word has a cache line to itself, so that a thread counting its operations slows no other. */
const WORD_SPACING = 64 / Int32Array.BYTES_PER_ELEMENT;
const STOP_FLAG = 0;

/** The stop flag and progress counters of a crew. They are in shared memory, since a busy worker hears no message. */
export class Dashboard {
  readonly buffer: SharedArrayBuffer;
  private readonly words: Int32Array;

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.words = new Int32Array(buffer);
  }

  static create(threads: number): Dashboard {
    return new Dashboard(new SharedArrayBuffer(counterOf(threads) * Int32Array.BYTES_PER_ELEMENT));
  }

  get stopped(): boolean {
    return Atomics.load(this.words, STOP_FLAG) === 1;
  }

  /** Asks every thread to stop after its present operation. */
  stop(): void {
    Atomics.store(this.words, STOP_FLAG, 1);
  }

  /** Shows how many operations the thread at a seat of the crew has finished in this phase. */
  show(seat: number, operations: number): void {
    this.words[counterOf(seat)] = operations;
  }

  /** Returns roughly how many operations all threads have finished in this phase. */
  get operations(): number {
    let total = 0;
    for (let word = counterOf(0); word < this.words.length; word += WORD_SPACING) total += this.words[word];
    return total;
  }
}

function counterOf(seat: number): number {
  return (seat + 1) * WORD_SPACING;
}
