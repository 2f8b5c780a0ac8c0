// Starts, asks and kills the stock service of examples/, which runs under node:cluster.
import { type ChildProcess, fork } from 'node:child_process';
import { once, setMaxListeners } from 'node:events';
import { request } from 'node:http';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';

const PROGRAM = new URL('./stock-cluster.worker.js', import.meta.url);

export class StockCluster {
  /** The processes that serve, oldest first. */
  readonly pids: number[] = [];
  /** Gives the primary's exit code and signal, once every process has ended. */
  readonly ended: Promise<unknown[]>;
  stderr = '';
  private readonly primary: ChildProcess;
  private readonly greetings: AsyncIterator<string>;
  private url: string | null = null;
  private patience = new AbortController();
  private isRunning = true;

  constructor(store: string, version = '1') {
    const env = { ...process.env, STORE: store, PORT: '0', SHOP_VERSION: version };
    // Detached, it leads a process group, which one signal ends all at once.
    this.primary = fork(PROGRAM, { env, execArgv: [], silent: true, detached: true });
    this.greetings = createInterface(this.primary.stdout)[Symbol.asyncIterator]();
    this.primary.stderr.on('data', (text) => {
      this.stderr += text;
    });
    this.primary.on('exit', () => {
      this.isRunning = false;
    });
    this.ended = once(this.primary, 'close');
  }

  /** Waits until two processes serve. */
  async ready(): Promise<void> {
    while (this.pids.length < 2) {
      const { done, value } = await this.greetings.next();
      if (done) throw new Error(`The service has ended. ${this.stderr}`);
      const [, pid, url] = value.match(/^Process (\d+) is listening on (http:\/\/127\.0\.0\.1:\d+)$/);
      this.pids.push(Number(pid));
      this.url = url;
    }
  }

  /** Gives null if no answer comes. Each request has its own connection, and the processes take those in turn. */
  async ask(method: string, path: string, body?: unknown) {
    if (this.url === null) return null;
    const { signal } = this.patience;
    setMaxListeners(0, signal);
    try {
      const sent = request(this.url + path, { method, signal, agent: false }).on('error', () => {});
      const [response] = await once(sent.end(JSON.stringify(body)), 'response');
      return { status: response.statusCode, body: await json(response) };
    } catch (error) {
      if (error.code === undefined) throw error;
      return null;
    }
  }

  /** Kills the oldest process that serves, and waits for the one that takes its place. */
  async killOne(): Promise<void> {
    process.kill(this.pids.shift(), 'SIGKILL');
    try {
      await this.ready();
    } finally {
      // The primary neither serves nor closes a connection that it was handing to the dead process.
      this.patience.abort();
      this.patience = new AbortController();
    }
  }

  async killAll(): Promise<void> {
    this.url = null;
    if (this.isRunning) process.kill(-this.primary.pid, 'SIGKILL');
    await this.ended;
  }
}
