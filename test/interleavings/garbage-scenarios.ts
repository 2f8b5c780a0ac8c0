// Collections among commits. No thread frees anything, so a box that reads as freed was collected too soon.
import type { Access, Cell, Client } from './harness/client.js';
import type { Scenario } from './scenarios.js';

const shelves = (access: Access) => [0, 1].map((index) => access.make(`shelf${index}`, 0));

/** A parcel and its content refer to each other. */
function makeParcel(client: Client, access: Access): Cell {
  const content = access.make(`content${client.newMark()}`, 0);
  const parcel = access.make(`parcel${client.newMark()}`, 0, { links: [content] });
  access.write(content, 0, { links: [parcel] });
  return parcel;
}

function open(access: Access, parcel: Cell): void {
  for (const content of access.read(parcel)?.links ?? []) access.read(content);
}

/** What was on the shelf becomes garbage. */
function put(access: Access, shelf: Cell, parcel: Cell): void {
  access.write(shelf, access.read(shelf).count + 1, { links: [parcel] });
}

/** It does not open the parcel, so only that leads to the content. */
function take(access: Access, shelf: Cell): Cell | undefined {
  const { count, links } = access.read(shelf);
  access.write(shelf, count + 1);
  return links[0];
}

const anyShelf = (client: Client) => client.random.pick(client.cells());

function restock(client: Client): void {
  const shelf = anyShelf(client);
  client.atomic((access) => put(access, shelf, makeParcel(client, access)));
}

/** Keeps a parcel in a variable for a while, and brings it back to life. */
async function carry(client: Client, ms: number): Promise<void> {
  const [from, to] = [anyShelf(client), anyShelf(client)];
  const parcel = client.atomic((access) => take(access, from));
  await client.sleep(ms);
  if (parcel !== undefined) client.atomic((access) => put(access, to, parcel));
}

/** Comes to a shelf late in an old snapshot, and opens in a new one what it has found. */
async function browse(client: Client, ms: number): Promise<void> {
  const [first, second] = client.random.pick([client.cells(), client.cells().toReversed()]);
  const [parcel] = await client.atomicAsync(async (access) => {
    access.read(first);
    await client.sleep(ms);
    return access.read(second).links;
  });
  if (parcel !== undefined) client.atomic((access) => open(access, parcel));
}

function audit(access: Access, client: Client): void {
  for (const shelf of client.cells()) for (const parcel of access.read(shelf).links) open(access, parcel);
}

type Step = (client: Client) => unknown;

/** Thread 1 collects again and again. The others start with a parcel, take random `steps`, and `letGo` after each. */
function scenario(collections: number, steps: readonly Step[], letGo: Step): Scenario {
  return {
    setUp: shelves,
    collects: true,
    audit,
    async act(client) {
      for (let round = 0; round < (client.thread === 1 ? collections : 12); round++) {
        if (client.thread === 1) await client.sleep(1).then(() => client.heap.collect());
        else await (round === 0 ? restock : client.random.pick(steps))(client);
        if (client.thread !== 1) await letGo(client);
      }
    },
  };
}

async function leaveAndReturn(client: Client): Promise<void> {
  client.heap.close();
  if (client.random.below(3) === 0) await client.sleep(1);
  client.attach();
}

export const GARBAGE_SCENARIOS: Record<string, Scenario> = {
  'collecting-variables': {
    ...scenario(4, [restock, (client) => carry(client, 10), (client) => browse(client, 10)], (client) =>
      client.random.below(4) === 0 ? client.heap.collect() : client.sleep(3),
    ),
    usesV8: true,
  },
  'collecting-old-snapshots': scenario(
    12,
    [(client) => (client.thread === 2 ? browse(client, 8) : restock(client))],
    (client) => client.sleep(2).then(() => leaveAndReturn(client)),
  ),
  'collecting-visitors': scenario(
    16,
    [restock, ...[0.2, 1, 3].map((ms) => (client) => carry(client, ms))],
    leaveAndReturn,
  ),
};
