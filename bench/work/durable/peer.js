// Runs one of the jobs in a process of its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { listen, open, parse, transfer } from './jobs.js';

const SELF = fileURLToPath(import.meta.url);

/** Resolves, once the job is ready, to a function that runs it and gives its result. */
export async function prepare(job, ...args) {
  const child = fork(SELF, [job, JSON.stringify(args)]);
  const failed = new Promise((_, reject) =>
    child.on('exit', (code) => code !== 0 && reject(new Error(`${job} failed.`))),
  );
  const answer = async () => (await Promise.race([once(child, 'message'), failed]))[0];
  await answer();
  return () => {
    child.send('run');
    return answer();
  };
}

if (process.argv[1] === SELF) {
  const run = await { listen, open, parse, transfer }[process.argv[2]](...JSON.parse(process.argv[3]));
  process.send('ready');
  await once(process, 'message');
  process.send(await run(), () => process.exit());
}
