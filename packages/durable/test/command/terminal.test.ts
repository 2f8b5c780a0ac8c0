import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { Boxed, Shared, TxArray, TxMap, TxQueue } from 'atom-stm';
import { postgres, sqlite } from '../support/databases.js';
import { COMMAND, fail, noteIn, run, start, storeOf, succeed, using } from './support.js';

@Shared('Order')
class Order {
  @Boxed accessor status = 'new';
  @Boxed accessor next = null;

  constructor(id) {
    this.id = id;
  }
}

const NASTY = 'a\x1b[2J\x07\r\n\x7f\x9b\u202e\u2066\u2028\u200b\u{e0041}z';

@Shared(NASTY)
class Nasty {
  [NASTY] = NASTY;
}

const shop = await sqlite.create();
await using(shop, (heap) => {
  const orders = heap.root(
    'orders',
    () =>
      new TxMap(
        Array.from({ length: 150 }, (_, id) => [id, heap.new(Order, id)]),
        { heap },
      ),
  );
  Object.assign(orders.get(17), { status: 'paid', next: orders.get(17) });
  orders.set('17', 'a string');
  const list = new TxArray(['b'], { heap });
  list.unshift('a');
  heap.root('more', () => ({ 'a.example': list, queue: new TxQueue([heap.box([1n, undefined])], { heap }) }));
  heap.root('bulk', () => 'x'.repeat(2 ** 21));
});

describe('inspect', { concurrency: 2 }, () => {
  it('shows heaps, roots and classes with their fields, counts and bytes', async () => {
    const text = await succeed(['inspect', shop]);
    assert.match(text, /^default +1 +\d+ /m);
    assert.match(text, /^orders +TxMap\(151\) +603 +[\d,]+$/m);
    assert.match(text, /^Order +150 +[\d,]+ +id \(constant\), status, next$/m);
    const { heaps, roots, classes } = JSON.parse(await succeed(['inspect', shop, '--json']));
    assert.deepEqual([heaps[0].name, roots.map(({ name }) => name)], ['default', ['orders', 'more', 'bulk']]);
    assert.ok(Math.abs(roots[2].bytes - 2 ** 21) < 30);
    assert.deepEqual(classes[0].fields[1], { name: 'status', kind: 'boxed', count: 150 });
  });

  const VALUES = {
    'orders.17.status': 'paid',
    'orders."17"': 'a string',
    'orders.17': { $class: 'Order', id: 17, status: 'paid', next: { $same: 'orders.17' } },
    'more."a.example".0': 'a',
    'more.queue': [[{ $bigint: '1' }, { $undefined: true }]],
  };
  for (const [path, value] of Object.entries(VALUES))
    it(`shows ${path}`, async () =>
      assert.deepEqual(JSON.parse(await succeed(['inspect', shop, path, '--json'])), value));

  it('shows a person the start of a large collection, and a program all of it', async () => {
    assert.match(
      await succeed(['inspect', shop, 'orders']),
      /^TxMap\(151\) \{\n {2}0 => Order \{ id: 0, .*\.\.\. 51 more\n\}\n$/s,
    );
    assert.equal(JSON.parse(await succeed(['inspect', shop, 'orders', '--json'])).length, 151);
  });

  it('says where a path leads nowhere', async () => {
    await fail(['inspect', shop, 'orders.17.state'], /step 3 of PATH. orders.17 has: id, status, next/);
    await fail(['inspect', shop, 'orders..17'], /not a path/);
  });

  it('lists the heaps of a store that has no default one', async () => {
    const location = await storeOf(postgres, 'kept', { name: 'named' });
    assert.match(await succeed(['inspect', location]), /^named .*Choose a heap with --name/ms);
    assert.equal(await succeed(['inspect', location, 'note', '--name', 'named']), '"kept"\n');
    await fail(['dump', location], /no heap called default. Give --name one of: named/);
  });

  it("shows the control characters in users' text as escapes, and so does a dump", async () => {
    const location = await sqlite.create();
    const fill = (heap) => heap.root(NASTY, () => [heap.new(Nasty), new Map([[NASTY, heap.box(1, { name: NASTY })]])]);
    await using(location, fill, { name: NASTY });
    const path = JSON.stringify(NASTY);
    for (const args of [
      ['inspect'],
      ['inspect', '--json'],
      ['inspect', path],
      ['inspect', path, '--json'],
      ['inspect', 'no'],
      ['dump'],
    ]) {
      const { stdout, stderr } = await run([args[0], location, ...args.slice(1), '--name', NASTY]);
      assert.match(stdout + stderr, /^[\n -~]*$/);
      assert.ok((stdout + stderr).includes('a\\u001b[2J\\u0007\\r\\n\\u007f\\u009b\\u202e'));
    }
  });
});

describe('the command', { concurrency: 2 }, () => {
  it('has help with examples', async () => {
    const help = await succeed(['--help']);
    for (const name of ['inspect', 'check', 'copy', 'dump', 'load', 'compact'])
      assert.ok(help.includes(`\n  atom-stm ${name} `));
    assert.match(await succeed(['load', '--help']), /16,777,216.*--name.*--force.*Examples:/s);
    assert.equal((await run([])).code, 1);
  });

  it('makes no file for a mistyped path', async () => {
    const [typo, to] = [await sqlite.create(), await sqlite.create()];
    for (const args of [['inspect'], ['check'], ['dump'], ['compact'], ['copy', to]])
      await fail([args[0], typo, ...args.slice(1)], /There is no file .*Check the location and the name\.$/m);
    assert.ok(!existsSync(typo) && !existsSync(to));
  });

  it('prints no password', async () => {
    const url = new URL(await postgres.create());
    Object.assign(url, { username: 'nobody', password: 'hunter2.swordfish' });
    const mistakes = [
      ['check', url.href],
      ['compact', url.href],
      ['copy', shop, url.href.replace('postgres', 'postgers')],
      [url.href],
      ['check', shop, `--store=${url.href}`],
      ['check', shop, '-phunter2'],
      ['check', shop, '--name', url.href],
      ['inspect', shop, url.href],
      ['dump', 'host=localhost password=hunter2'],
    ];
    for (const args of mistakes) assert.doesNotMatch(await fail(args, /./), /hunter2|swordfish/);
  });

  it('says what to do when a heap does not fit in its memory, and still copies and loads that', async () => {
    const lines = [
      '{"dump":"atom-stm","version":1,"format":1,"commits":1,"nextId":3}',
      '{"box":1,"value":[]}',
      '{"table":2}',
      ...Array.from({ length: 500 }, (_, key) => JSON.stringify({ key, value: Array(2000).fill({}) })),
    ];
    const [large, to] = [await sqlite.create(), await sqlite.create()];
    const options = { env: { ...process.env, NODE_OPTIONS: '--max-old-space-size=48' } };
    assert.equal((await run(['load', large], `${lines.join('\n')}\n{"end":${lines.length}}`, options)).code, 0);
    assert.equal((await run(['copy', large, to], '', options)).code, 0);
    assert.match(
      (await run(['check', to], '', options)).stderr,
      /^error: .*Set NODE_OPTIONS=--max-old-space-size=\d+.*\n$/,
    );
  });

  it('ends quietly when its reader goes away', async () => {
    const { child, ended } = start(['dump', shop]);
    child.stdout.once('data', () => child.stdout.destroy());
    const { code, stderr } = await ended;
    assert.deepEqual({ code, stderr }, { code: 141, stderr: '' });
  });

  const hasScript = process.platform === 'linux' && spawnSync('script', ['--version']).status === 0;
  it('shows progress on a terminal, and keeps it out of a dump', { skip: !hasScript }, async () => {
    const file = await sqlite.create();
    const env = { ...process.env, NODE: process.execPath, COMMAND, STORE: shop, FILE: file };
    const line = 'stty cols 80; "$NODE" "$COMMAND" dump "$STORE" > "$FILE"';
    const { stdout } = spawnSync('script', ['--quiet', '--command', line, '/dev/null'], { env, encoding: 'utf8' });
    assert.match(stdout, /Reading [█░]+ \d+%.*Writing/s);
    assert.equal(readFileSync(file, 'utf8'), await succeed(['dump', shop]));
  });

  it('compacts a file so that it has no trace of deleted data', async () => {
    const location = await storeOf(sqlite, 'kept');
    await using(location, (heap) => heap.root('address', () => '12 Secret Street') && heap.deleteRoot('address'));
    assert.doesNotMatch(await succeed(['dump', location]), /Secret/);
    assert.ok(readFileSync(location).includes('Secret'));
    assert.match(await succeed(['compact', location]), /^Compacted the heap default: \d+ bytes/);
    assert.ok(!readFileSync(location).includes('Secret') && !existsSync(`${location}-wal`));
    assert.equal(await noteIn(location), 'kept');
  });
});
