// A TCP proxy on loopback, between a heap and the PostgreSQL of a test.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const READY_FOR_QUERY = Buffer.from('Z\0\0\0\x05I');

/** One connection. Each direction passes on what it gets, until its handler is replaced. */
class Link {
  constructor(proxy, client) {
    this.client = client;
    this.server = connect({ host: '127.0.0.1', port: proxy.target, noDelay: true, allowHalfOpen: true });
    const pass = (send) => (proxy.latency === 0 ? send() : setTimeout(send, proxy.latency));
    this.onRequest = (data) => proxy.spring(this, data) || pass(() => this.server.write(data));
    this.onAnswer = (data) => pass(() => client.write(data));
    this.onEnd = () => pass(() => this.cut());
    client.on('data', (data) => this.onRequest(data));
    this.server.on('data', (data) => this.onAnswer(data));
    for (const socket of [client, this.server]) socket.on('error', () => this.onEnd()).on('end', () => this.onEnd());
  }

  cut() {
    this.client.destroy();
    this.server.destroy();
  }

  /** As when a cable is pulled: neither side hears anything, not even of the other's end. */
  silence() {
    this.onRequest = this.onAnswer = this.onEnd = () => {};
  }

  /** Lets the server run `request` to its end, and keeps the answer from the client. */
  deliver(request) {
    this.silence();
    this.server.write(request);
    return new Promise((resolve) => {
      let answer = Buffer.alloc(0);
      this.onAnswer = (data) => {
        answer = Buffer.concat([answer, data]);
        if (answer.includes(READY_FOR_QUERY)) resolve(answer);
      };
    });
  }
}

export class DatabaseProxy {
  /** Milliseconds in each direction. */
  latency = 0;
  #state = 'open';
  #links = [];
  #trap = null;
  #listener = createServer({ noDelay: true, allowHalfOpen: true }, (client) => this.#accept(client));

  /** Its `location` leads where the given one does, until `test` ends. */
  static async start(test, location) {
    const proxy = new DatabaseProxy();
    const url = new URL(location);
    await once(proxy.#listener.listen(0, '127.0.0.1'), 'listening');
    proxy.target = Number(url.port);
    url.port = proxy.#listener.address().port;
    proxy.location = url.href;
    test.after(() => {
      proxy.cut();
      proxy.#listener.close();
    });
    return proxy;
  }

  /** Holds back the next request that contains `text`, and gives it with its link, which is silent from then on. */
  intercept(text) {
    return new Promise((resolve) => {
      this.#trap = { text, resolve };
    });
  }

  spring(link, request) {
    if (this.#trap === null || !request.includes(this.#trap.text)) return false;
    link.silence();
    this.#trap.resolve({ link, request });
    this.#trap = null;
    return true;
  }

  /** This and `silence` hold for new connections too, until `mend`. */
  cut() {
    this.#state = 'cut';
    for (const link of this.#links.splice(0)) link.cut();
  }

  silence() {
    this.#state = 'silence';
    for (const link of this.#links) link.silence();
  }

  mend() {
    this.#state = 'open';
  }

  #accept(client) {
    const link = new Link(this, client);
    this.#links.push(link);
    if (this.#state !== 'open') link[this.#state]();
  }
}

/** An ErrorResponse of PostgreSQL's protocol. */
export function errorResponse(severity, code) {
  const message = Buffer.from(`E\0\0\0\0S${severity}\0C${code}\0Mit went wrong\0\0`);
  message.writeInt32BE(message.length - 1, 1);
  return message;
}
