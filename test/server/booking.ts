// A seat-booking service as a user would write it, and the payment provider that it talks to.
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import {
  afterCommit,
  atomic,
  atomicAsync,
  type Box,
  beforeCommit,
  bindTransaction,
  box,
  outside,
  outsideOnce,
  type SharedHeap,
  TxMap,
} from 'atom-stm';
import PQueue from 'p-queue';

export const PRICE = 25;

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** Answers each line after a while. It declines a buyer whose number ends in 3, and keeps a list of all that it did. */
export async function startProvider() {
  const ledger = [];
  let connections = 0;
  const server = createServer((socket) => {
    connections++;
    createInterface({ input: socket }).on('line', (line) => {
      const { id, buyer, amount } = JSON.parse(line);
      const ok = buyer % 10 !== 3;
      if (ok) ledger.push({ buyer, amount });
      setTimeout(() => socket.write(`${JSON.stringify({ id, ok })}\n`), 2 + (id % 7) * 3);
    });
  });
  return { server, port: await listen(server), ledger, connections: () => connections };
}

/** One connection, opened by whichever request needs it first. Its listener has transactions of its own. */
function paymentClient(port: number, replies: Box<number>) {
  const pending = new Map();
  let socket = null;
  const open = () => {
    socket = connect(port, '127.0.0.1').setNoDelay();
    createInterface({ input: socket }).on('line', (line) => {
      const { id, ok } = JSON.parse(line);
      atomic(() => replies.update((count) => count + 1));
      pending.get(id)(ok);
    });
  };
  return {
    send: (buyer: number, amount: number) =>
      new Promise((resolve) => {
        if (socket === null) open();
        socket.write(`${JSON.stringify({ id: pending.size, buyer, amount })}\n`);
        pending.set(pending.size, resolve);
      }),
    sent: () => pending.size,
    close: () => socket?.end(),
  };
}

export async function startService(providerPort: number, seatCount: number, heap: SharedHeap | undefined) {
  const make = (value) => heap?.box(value) ?? box(value);
  const seats = Array.from({ length: seatCount }, () => make({ owner: null }));
  const [tickets, takings, replies] = [new TxMap({ heap }), make({ total: 0 }), make(0)];
  const payments = paymentClient(providerPort, replies);
  const printer = new PQueue({ concurrency: 4 });
  const [mails, handlers] = [[], []];

  async function book(buyer: number, wanted: number[], signal: AbortSignal): Promise<number> {
    let charge = null;
    const pay = async () => {
      if (!(await outsideOnce(['pay', PRICE], () => (charge = payments.send(buyer, PRICE)))))
        throw new Error('declined');
    };
    const account = async () => {
      await outside(() => new Promise((resolve) => setTimeout(resolve, 30)));
      atomic(() => takings.commute(({ total }) => ({ total: total + PRICE })));
    };
    const body = async () => {
      const seat = wanted.find((number) => seats[number].get().owner === null);
      if (seat === undefined) throw new Error('sold out');
      await Promise.all([pay(), account()]);
      await printer.add(bindTransaction(async () => void tickets.set(buyer, { seat })));
      seats[seat].set({ owner: buyer });
      beforeCommit(() => {
        if (buyer % 10 === 7) throw new Error('barred');
      });
      afterCommit(() => mails.push(buyer));
      return seat;
    };
    try {
      return await atomicAsync(body, { signal, timeout: buyer % 10 === 9 ? 10 : 60_000 });
    } catch (error) {
      if (await charge) await payments.send(buyer, -PRICE);
      throw error;
    }
  }

  async function handle(request, response) {
    const gone = new AbortController();
    response.on('close', () => gone.abort());
    const [buyer, ...wanted] = request.url.slice(1).split('/').map(Number);
    const answer = await book(buyer, wanted, gone.signal).then(
      (seat) => ({ seat }),
      (error) => ({ error: error.name === 'Error' ? error.message : error.name }),
    );
    response.end(JSON.stringify(answer));
    return { buyer, ...answer };
  }

  const server = createHttpServer((request, response) => handlers.push(handle(request, response)));
  return { server, port: await listen(server), seats, tickets, takings, replies, payments, mails, handlers };
}
