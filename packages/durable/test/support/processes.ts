// Other processes that have a heap open, and run the jobs that they are asked to.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { openHeap } from 'atom-stm/durable';

/** Starts `file`, which calls `serve`, and resolves once it has the heap open. It is killed when `test` ends. */
export async function startProcess(test, file, location, options = {}, forkOptions = {}) {
  const child = fork(file, { serialization: 'advanced', execArgv: [], ...forkOptions });
  const exited = once(child, 'exit');
  const calls = new Map();
  let lastCall = 0;
  child.on('message', ({ call, value, error }) => {
    if (error !== undefined) calls.get(call).reject(Object.assign(new Error(), error));
    else calls.get(call)?.resolve(value);
    calls.delete(call);
  });
  exited.then(([code, signal]) => {
    for (const { reject } of calls.values()) reject(new Error(`The process has ended with ${signal ?? code}.`));
  });
  const peer = {
    child,
    /** Gives what the job returns. An error keeps its name, message and own properties. */
    run: (job, ...args) =>
      new Promise((resolve, reject) => {
        calls.set(++lastCall, { resolve, reject });
        child.send({ call: lastCall, job, args }, (error) => error && reject(error));
      }),
    async kill() {
      child.kill('SIGKILL');
      await exited;
    },
  };
  test.after(peer.kill);
  await peer.run('open', location, { maxBytes: 2 ** 26, ...options });
  return peer;
}

/** In the other process. Each job gets the heap, and then the arguments of `run`. */
export function serve(jobs) {
  let heap = null;
  const open = async (_, location, options) => {
    heap = await openHeap(location, options);
  };
  const all = { open, sync: () => heap.sync(), close: () => heap.close(), ...jobs };
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ call, job, args }) => {
    try {
      process.send({ call, value: await all[job](heap, ...args) });
    } catch (error) {
      process.send({ call, error: { ...error, name: error.name, message: error.message, stack: error.stack } });
    }
  });
}
