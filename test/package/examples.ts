import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { test } from 'node:test';
import type { Project } from './project.js';

interface Report {
  readonly orders: number;
  readonly items: number;
  readonly products: readonly { name: string; stock: number; reserved: number }[];
}

/** `project` is a copy of examples/, installed. */
export function testExamples(project: Project): void {
  const linesOf = async (script: string) => (await project.run('npm', 'run', '--silent', script)).trim().split('\n');

  test('the race loses money, and atomicAsync does not', async () => {
    assert.deepEqual(await linesOf('race'), [
      'unprotected: Ann has 0, Bob has 10, and 90 is lost',
      'atomicAsync: Ann has 0, Bob has 100, and 0 is lost',
    ]);
  });

  test('the spreadsheet recomputes only what an edit reaches', async () => {
    assert.deepEqual(await linesOf('spreadsheet'), [
      'new sheet: total 65, recomputed price, quantity, goods, postage, shipping, total',
      'dearer postage: total 67, recomputed postage, shipping, total',
      'twice as many at half the price: total 67, recomputed price, quantity, goods',
      'enough for free shipping: total 100, recomputed quantity, goods, shipping, total',
      'postage no longer matters: total 100, recomputed nothing',
    ]);
  });

  test('the pipeline does every job once', async () => {
    const sum = (1000 * 1001 * 2001) / 6;
    assert.deepEqual(await linesOf('pipeline'), [`1000 jobs done, and their squares add up to ${sum}`]);
  });

  test('the stock service', async (t) => {
    await project.node('node_modules/typescript/bin/tsc');

    await t.test('starts, takes an order, shows its objects and streams the change', async () => {
      const service = spawn(process.execPath, [project.path('build/stock-service/main.js')], {
        env: { ...process.env, PORT: '0' },
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      try {
        const [greeting] = await once(service.stdout, 'data');
        const url = String(greeting).match(/http:\/\/127\.0\.0\.1:\d+/)?.[0];
        const events = (await fetch(`${url}/events`)).body.pipeThrough(new TextDecoderStream()).getReader();
        const nextReport = async () => JSON.parse((await events.read()).value.match(/^data: (.*)\n\n$/)[1]);
        assert.equal((await nextReport()).orders, 0);

        const response = await fetch(`${url}/orders/first`, { method: 'PUT', body: '{"tea": 2}' });
        assert.deepEqual([response.status, await response.json()], [200, { tea: 2 }]);
        const products = [
          { name: 'tea', stock: 100, reserved: 2 },
          { name: 'cups', stock: 40, reserved: 0 },
        ];
        assert.deepEqual(await nextReport(), { orders: 1, items: 2, products });
        assert.deepEqual(await (await fetch(`${url}/shop`)).json(), {
          products: products.toReversed(),
          orders: [['first', { tea: 2 }]],
        });
        await fetch(`${url}/orders/second`, { method: 'PUT', body: '{"cups": 3}' });
        assert.equal((await nextReport()).products[0].name, 'cups');
        await events.cancel();
      } finally {
        service.kill();
      }
    });

    await t.test('never oversells while its workers are replaced, and gets their slots back', async () => {
      project.addFixture('shoppers.mjs');
      const outcome = JSON.parse(await project.node('shoppers.mjs'));
      const accepted: Record<string, number>[] = outcome.accepted;
      const sold = (name: string) => accepted.reduce((sum, items) => sum + (items[name] ?? 0), 0);

      assert.deepEqual(outcome.report, {
        orders: accepted.length,
        items: sold('tea') + sold('cups'),
        products: [
          { name: 'tea', stock: 300, reserved: sold('tea') },
          { name: 'cups', stock: 100, reserved: sold('cups') },
        ],
      });
      assert.equal(sold('tea'), 300);
      assert.ok(sold('cups') <= 100);
      assert.equal(outcome.refused, 400 - accepted.length);
      // Each order is one tea, or two with a cup.
      for (const { orders, items, products } of outcome.reports as Report[]) {
        assert.equal(items, products[0].reserved + products[1].reserved);
        assert.equal(products[0].reserved, orders + products[1].reserved);
      }
      assert.equal(outcome.repeated, 200);
      assert.deepEqual(outcome.mistakes, [400, 400, 400, 400, 409]);
      assert.deepEqual([outcome.ended, outcome.threads], [8, 1]);
    });
  });
}
