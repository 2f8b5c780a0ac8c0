import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { describe, it } from 'node:test';

/** A thread warns only once, so each program has a process. */
function warningsOf(program: string, size = 10_000): string[] {
  const source = `
    import { atomic, SharedHeap, TxSortedMap } from 'atom-stm';
    const entries = Array.from({ length: ${size} }, (_, key) => [key, key]);
    const map = new TxSortedMap(entries, { heap: SharedHeap.create(), name: 'orders' });
    const page = () => { for (const [key] of map.range(0)) if (key === 19) break; };
    process.on('warning', ({ name, message }) => console.log(name, message));
    ${program}`;
  const flags = ['--no-warnings', '--input-type=module', '--eval', source];
  return execFileSync(process.execPath, flags, { encoding: 'utf8' }).split('\n').slice(0, -1);
}

describe('an iterator of a shared collection outside a transaction', () => {
  for (const program of ['page(); page();', 'const rest = map.range(); for (let n = 0; n < 20; n++) rest.next();']) {
    it(`warns once that it has read in vain: ${program}`, () => {
      const [warning, ...others] = warningsOf(program);
      assert.match(warning, /^IteratorWarning .*'orders' has read 10000 entries, of which 20 were used.* atomic\(\)/);
      assert.deepEqual(others, []);
    });
  }

  it('says nothing of a loop in a transaction, a whole loop that awaits, or a small collection', () => {
    const slowLoop = 'for (const [key] of loop) if (key < 2) await new Promise((resolve) => setTimeout(resolve, 5));';
    assert.deepEqual(warningsOf(`atomic(page); for (const loop of [map, map.range()]) ${slowLoop}`), []);
    assert.deepEqual(warningsOf('page()', 1000), []);
  });
});
