// Scenarios on a `TxMap` and a `TxSortedMap`. Their keys share leaves, so most commits that overlap need a rebase.
import type { Access, Client, SharedMap } from './harness/client.js';
import type { Item, Request } from './harness/map-model.js';
import type { Scenario } from './scenarios.js';

const READ_ONLY = { readOnly: true };

const keysBelow = (limit: number) => Array.from({ length: limit }, (_, key) => key);
/** Every third key, so that each leaf has keys of all threads. */
const ownKeys = ({ thread }: Client, limit: number) => keysBelow(limit).filter((key) => key % 3 === thread - 1);

function fill(access: Access, client: Client, map: SharedMap, count: number): void {
  for (const key of keysBelow(count)) access.call(map, 'set', key, client.newItem());
}

function audit(access: Access, client: Client): void {
  for (const map of client.maps()) {
    access.call(map, 'size');
    access.call(map, 'entries');
  }
}

/** A read of many keys. */
function survey({ random }: Client, map: SharedMap, limit: number): Request {
  const from = random.below(limit);
  const ordered: Request[] = [['range', from, from + random.magnitude(limit)], ['first'], ['last']];
  return random.pick<Request>([['size'], ['keys'], ['entries'], ...(map.name === 'sorted' ? ordered : [])]);
}

/** Often lets the others commit first. Stalls alone would leave most transactions without a rival. */
function linger(client: Client): void {
  if (client.random.below(2) === 0) client.giveWay();
}

function readMany(client: Client, map: SharedMap, limit: number): void {
  client.atomic((access) => {
    access.call(map, 'size');
    linger(client);
    access.call(map, ...survey(client, map, limit));
  }, READ_ONLY);
}

function change(access: Access, client: Client, map: SharedMap, key: number): void {
  if (client.random.below(4) === 0) access.call(map, 'delete', key);
  else access.call(map, 'set', key, client.newItem());
  linger(client);
}

function pagedItem(client: Client): Item {
  const item = client.newItem();
  return typeof item === 'number' ? pagedItem(client) : item;
}

/** Keys below this belong to one thread each. */
const OWN_LIMIT = 9;
const COMMON_KEYS = [OWN_LIMIT, OWN_LIMIT + 1];
const TURN = OWN_LIMIT + COMMON_KEYS.length;

/** Waits for this thread's turn and passes it on, while the others write to the leaf that it watches. */
function takeTurn(access: Access, client: Client, map: SharedMap): void {
  const turn = access.call(map, 'get', TURN) as number;
  if (turn % 3 !== client.thread - 1) access.retry();
  access.call(map, 'set', TURN, turn + 1);
}

/** A leaf of the trie splits at 17 keys, and one of the tree at 33. One thread's inserts are enough for either. */
const FIRST_SIZE = { hashed: 14, sorted: 29 };
const INSERTS = 12;

export const MAP_SCENARIOS: Record<string, Scenario> = {
  // Each map is one leaf, which takes many small writes. Some depend on keys that all threads write, and some on none.
  'shared-keys': {
    setUp(access, client) {
      for (const map of client.maps()) {
        fill(access, client, map, TURN);
        access.call(map, 'set', TURN, 0);
      }
      return [access.make('box', 0)];
    },
    act(client, [box]) {
      const { random } = client;
      const maps = client.maps();
      const own = ownKeys(client, OWN_LIMIT);

      const changeOwn = (map: SharedMap) =>
        client.atomicOnce((access) => {
          const key = random.pick(own);
          access.call(map, 'get', key);
          change(access, client, map, key);
        });
      const changeCommon = (map: SharedMap) =>
        client.atomic((access) => change(access, client, map, random.pick(COMMON_KEYS)));
      // What it reads may be in the other map, and so in no page that a rebase looks at.
      const readAndChange = (map: SharedMap) =>
        client.atomic((access) => {
          const source = random.pick(maps);
          access.call(source, random.pick(['get', 'get', 'has'] as const), random.pick(COMMON_KEYS));
          change(access, client, map, random.pick([...own, ...COMMON_KEYS]));
        });
      const surveyAndChange = (map: SharedMap) =>
        client.atomic((access) => {
          change(access, client, map, random.pick(own));
          access.call(map, ...survey(client, map, TURN));
        });
      const changeWithBox = (map: SharedMap) =>
        client.atomic((access) => {
          access.write(box, access.read(box).count + 1);
          change(access, client, map, random.pick(own));
        });
      const read = (map: SharedMap) => readMany(client, map, TURN);

      const moves = [changeOwn, changeCommon, readAndChange].flatMap((move) => [move, move, move]);
      moves.push(surveyAndChange, changeWithBox, read);
      for (const map of maps) {
        for (let round = 0; round < 10; round++) random.pick(moves)(random.pick(maps));
        client.atomic((access) => takeTurn(access, client, map));
      }
    },
    audit,
  },

  // Every value has a page, which each thread goes to straight from the key while the others remove and insert that key.
  'known-entries': {
    setUp(access, client) {
      for (const map of client.maps()) for (const key of keysBelow(2)) access.call(map, 'set', key, pagedItem(client));
      return [access.make('box', 0)];
    },
    act(client, [box]) {
      const { random } = client;
      const map = random.pick(client.maps());
      const moves = [
        (access: Access, key: number) => access.call(map, 'set', key, pagedItem(client)),
        (access: Access, key: number) => access.call(map, 'delete', key),
        (access: Access, key: number) => access.call(map, 'get', key),
        (access: Access, key: number) => access.call(map, 'has', key),
      ];
      for (let round = 0; round < 16; round++) {
        client.atomic((access) => access.call(map, 'get', random.below(2)), READ_ONLY);
        client.atomic((access) => {
          random.pick(moves)(access, random.below(2));
          linger(client);
          if (random.below(2) === 0) access.write(box, access.read(box).count + 1);
          else access.call(map, 'set', random.below(2), pagedItem(client));
        });
      }
    },
    audit,
  },

  // Each thread inserts keys of its own, deletes them all and inserts some again, in leaves that the others split and merge.
  'splits-and-merges': {
    setUp(access, client) {
      for (const map of client.maps()) fill(access, client, map, FIRST_SIZE[map.name]);
      return [access.make('tally', 0)];
    },
    act(client, [tally]) {
      const { random } = client;

      function inBatches(map: SharedMap, keys: readonly number[], edit: (access: Access, key: number) => void): void {
        for (const left = [...keys]; left.length > 0; ) {
          const count = Math.min(left.length, random.magnitude(5));
          const batch = Array.from({ length: count }, () => left.splice(random.below(left.length), 1)[0]);
          client.atomicOnce((access) => {
            for (const key of batch) edit(access, key);
            access.call(map, 'get', random.pick(keys));
            if (random.below(4) === 0) access.add(tally, 1);
            linger(client);
          });
          if (random.below(6) === 0) readMany(client, map, FIRST_SIZE[map.name] + INSERTS);
        }
      }

      for (const map of client.maps()) {
        const own = ownKeys(client, FIRST_SIZE[map.name] + INSERTS);
        const set = (access: Access, key: number) => access.call(map, 'set', key, client.newItem());
        inBatches(map, own.slice(-INSERTS / 3 - 1), set);
        inBatches(map, own, (access, key) => access.call(map, 'delete', key));
        inBatches(map, own.slice(0, 2), set);
      }
    },
    audit,
  },
};
