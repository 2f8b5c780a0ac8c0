// The thread that owns two balances and transfers between them when asked.
import { parentPort } from 'node:worker_threads';

let [from, to] = [0, 0];

parentPort.on('message', (message) => {
  if (message === 'balances') {
    parentPort.postMessage([from, to]);
  } else {
    from -= message;
    to += message;
    parentPort.postMessage(to);
  }
});
