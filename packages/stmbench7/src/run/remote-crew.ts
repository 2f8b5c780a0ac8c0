import { type ChildProcess, fork } from 'node:child_process';
import { BenchmarkError, Interrupted, messageOf } from '../errors.js';
import type { News, Order, Phase, PhaseReport, Posting } from './protocol.js';
import type { Team } from './team.js';

const PEER_FILE = new URL('./peer.js', import.meta.url);

/** The crew of another process, which this one starts and commands. */
export class RemoteCrew implements Team {
  operations = 0;
  peakBytes = 0;
  private readonly child: ChildProcess;
  private readonly ended: Promise<unknown>;
  private readonly crashed: Promise<never>;
  /** Set while an answer is due. */
  private onDone: ((reports: PhaseReport[]) => void) | null = null;

  constructor(private readonly posting: Posting) {
    this.child = fork(PEER_FILE, { serialization: 'advanced', stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
    // One that could not be started has an error, and no exit.
    this.ended = new Promise((resolve) => this.child.on('exit', resolve).on('error', resolve));
    this.crashed = new Promise((_, reject) => {
      this.child.on('message', (news: News) => {
        if (news.kind === 'failed') reject(this.failure(news.message, news.cause));
        else this.hear(news);
      });
      this.child.on('error', (error) => reject(this.failure(messageOf(error))));
      this.child.on('exit', (code, signal) =>
        // A terminal sends Ctrl-C to it too, which it ignores only once it has loaded.
        reject(signal === 'SIGINT' ? new Interrupted() : this.failure(`it ended with ${signal ?? `code ${code}`}`)),
      );
    });
  }

  async ready(): Promise<void> {
    await this.ask({ kind: 'start', ...this.posting });
  }

  run(phase: Phase): Promise<PhaseReport[]> {
    this.operations = 0;
    return this.ask({ kind: 'run', phase });
  }

  stop(): void {
    this.send({ kind: 'stop' });
  }

  /** An idle process gets to close the heap, and so to finish a checkpoint that it has begun. */
  async dismiss(): Promise<void> {
    if (this.onDone === null) this.send({ kind: 'leave' });
    else this.child.kill('SIGKILL');
    await this.ended;
  }

  private ask(order: Order): Promise<PhaseReport[]> {
    const done = new Promise<PhaseReport[]>((resolve) => {
      this.onDone = resolve;
    });
    this.send(order);
    return Promise.race([this.crashed, done]);
  }

  /** If the process is gone, its exit says more than the failure to reach it. */
  private send(order: Order): void {
    this.child.send(order, () => {});
  }

  private hear(news: Exclude<News, { kind: 'failed' }>): void {
    if (news.kind === 'progress') {
      this.operations = news.operations;
      return;
    }
    this.peakBytes = news.peakBytes;
    this.onDone?.(news.reports);
    this.onDone = null;
  }

  private failure(reason: string, cause?: unknown): BenchmarkError {
    return new BenchmarkError(`process ${this.posting.rank} failed: ${reason}`, { cause });
  }
}
