// Two producers and two consumers, each on a thread, joined by bounded queues. No locks, no messages, no polling.
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { atomic, orElse, retry, SharedHeap, TxQueue } from 'atom-stm';

const heap = isMainThread ? SharedHeap.create() : SharedHeap.attach(workerData.handle);
const { queues, producing, done } = heap.root('pipeline', () => ({
  queues: { urgent: new TxQueue({ heap, capacity: 8 }), routine: new TxQueue({ heap, capacity: 8 }) },
  producing: heap.box(2),
  done: heap.box({ jobs: 0, sum: 0 }),
}));

function produce(queue, first, last) {
  for (let job = first; job <= last; job++) queue.put(job); // sleeps while the queue is full
  producing.update((count) => count - 1);
}

/** Takes an urgent job, or else a routine one, or else `null` if none will come. Otherwise sleeps until one of those. */
const nextJob = () =>
  atomic(() =>
    orElse(
      () => queues.urgent.take(),
      () => queues.routine.poll() ?? (producing.get() === 0 ? null : retry()),
    ),
  );

function consume() {
  for (let job = nextJob(); job !== null; job = nextJob()) {
    const square = job ** 2;
    done.commute(({ jobs, sum }) => ({ jobs: jobs + 1, sum: sum + square }));
  }
}

const roles = {
  urgent: () => produce(queues.urgent, 1, 100),
  routine: () => produce(queues.routine, 101, 1000),
  consumer: consume,
};

if (isMainThread) {
  const start = (role) => new Worker(new URL(import.meta.url), { workerData: { handle: heap.handle, role } });
  const workers = ['urgent', 'routine', 'consumer', 'consumer'].map(start);
  await Promise.all(workers.map((worker) => once(worker, 'exit')));
  const { jobs, sum } = done.get();
  console.log(`${jobs} jobs done, and their squares add up to ${sum}`);
} else {
  roles[workerData.role]();
}
