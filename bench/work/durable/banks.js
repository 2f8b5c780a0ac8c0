// One transfer, written for a durable heap and in SQL: read a balance and, if it is enough, move an amount.
// Each bank has `fill()`, `total()`, `close()`, and `teller()`, which gives a function for one transfer at a time.
import { atomic, atomicAsync, TxArray, TxQueue } from 'atom-stm';
import { openHeap } from 'atom-stm/durable';
import Database from 'libsql';
import pg from 'pg';
import { query } from '../../../scripts/postgres.js';

export const ACCOUNTS = 10_000;
export const BALANCE = 1000;

const TABLE = 'CREATE TABLE accounts (id INTEGER PRIMARY KEY, balance INTEGER NOT NULL)';
const FILL = `INSERT INTO accounts VALUES ${Array.from({ length: ACCOUNTS }, (_, id) => `(${id}, ${BALANCE})`)}`;
const TOTAL = 'SELECT sum(balance) AS total FROM accounts';

/** What a transfer may do besides, which all transfers then contend for. */
const CHORES = {
  none() {},
  count: ({ count }) => count.set(count.get() + 1),
  commute: ({ count }) => count.commute((before) => before + 1),
  push: ({ journal }) => journal.push('moved'),
  put: ({ outbox }) => outbox.put('moved'),
  // What it takes comes back, or the queue would run dry.
  take: ({ jobs }) => jobs.put(jobs.take()),
};

async function heapBank(location, transact, chore = 'none') {
  const heap = await openHeap(location);
  const make = () => Array.from({ length: ACCOUNTS }, () => heap.box(BALANCE));
  const accounts = heap.root('accounts', make);
  const shared = heap.root('shared', () => ({
    count: heap.box(0),
    journal: new TxArray({ heap }),
    outbox: new TxQueue({ heap }),
    jobs: new TxQueue(Array(1000).keys(), { heap }),
  }));
  const transfer = (from, to, amount) =>
    transact(() => {
      CHORES[chore](shared);
      const balance = accounts[from].get();
      if (balance < amount) return;
      accounts[from].set(balance - amount);
      accounts[to].set(accounts[to].get() + amount);
    });
  return {
    fill: () => {},
    teller: () => transfer,
    total: () => heap.sync().then(() => atomic(() => accounts.reduce((sum, account) => sum + account.get(), 0))),
    close: () => heap.close(),
  };
}

function sqliteBank(location) {
  const database = new Database(location);
  database.exec('PRAGMA busy_timeout = 60000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL');
  function teller() {
    const read = database.prepare('SELECT balance FROM accounts WHERE id = ?');
    const add = database.prepare('UPDATE accounts SET balance = balance + ? WHERE id = ?');
    return (from, to, amount) => {
      database.exec('BEGIN IMMEDIATE');
      if (read.get(from).balance >= amount) {
        add.run(-amount, from);
        add.run(amount, to);
      }
      database.exec('COMMIT');
    };
  }
  return {
    fill: () => database.exec(`${TABLE}; ${FILL}`),
    teller,
    total: () => database.prepare(TOTAL).get().total,
    close: () => database.close(),
  };
}

/** Each teller has a connection, and tries again after a serialization failure or a deadlock. */
function postgresBank(location, attempt) {
  const clients = [];
  async function teller() {
    const options = '-c default_transaction_isolation=serializable -c deadlock_timeout=10';
    const client = new pg.Client({ connectionString: location, options });
    clients.push(client);
    await client.connect();
    const transfer = (...args) =>
      attempt(client, ...args).catch(async (error) => {
        if (!error.code?.startsWith('40')) throw error;
        await client.query('ROLLBACK');
        return transfer(...args);
      });
    return transfer;
  }
  return {
    fill: () => query(location, `${TABLE}; ${FILL}; ANALYZE accounts`),
    teller,
    total: async () => Number((await query(location, TOTAL))[0].total),
    close: () => Promise.all(clients.map((client) => client.end())),
  };
}

const READ = { name: 'read', text: 'SELECT balance FROM accounts WHERE id = $1' };
const ADD = { name: 'add', text: 'UPDATE accounts SET balance = balance + $1 WHERE id = $2' };
const MOVE = {
  name: 'move',
  text: `UPDATE accounts SET balance = balance + CASE id WHEN $1 THEN 0 - $3 ELSE $3 END
    WHERE id IN ($1, $2) AND (SELECT balance FROM accounts WHERE id = $1) >= $3`,
};

async function inTransaction(client, from, to, amount) {
  await client.query('BEGIN');
  if ((await client.query(READ, [from])).rows[0].balance >= amount) {
    await client.query(ADD, [-amount, from]);
    await client.query(ADD, [amount, to]);
  }
  await client.query('COMMIT');
}

export const BANKS = {
  atomic: (location) => heapBank(location, atomic),
  atomicAsync: (location) => heapBank(location, atomicAsync),
  ...Object.fromEntries(
    Object.keys(CHORES).map((chore) => [chore, (location) => heapBank(location, atomicAsync, chore)]),
  ),
  sqlite: sqliteBank,
  postgres: (location) => postgresBank(location, inTransaction),
  statement: (location) => postgresBank(location, (client, ...args) => client.query(MOVE, args)),
};
