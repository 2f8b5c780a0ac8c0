// What serves classes that change, where no object is stored.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { pathToFileURL } from 'node:url';
import { Boxed, box, decorate, OptionError, Shared, SharedHeap, TxMap, toJS } from 'atom-stm';
import { newHeap, tick } from '../transactions/support.js';

const heap = newHeap();

describe('the options of Boxed', () => {
  it('are checked', () => {
    const defaults = [() => [], Symbol(), box(0), { map: new TxMap() }].map((value) => ({ default: value }));
    for (const options of [
      null,
      'mail',
      { as: 'a' },
      { storedAs: 1 },
      { storedAs: '' },
      { storedAs: '#added' },
      ...defaults,
    ])
      assert.throws(() => Boxed(options), OptionError);
  });

  it('cannot give two fields one stored name', () => {
    const refusal = { name: 'OptionError', message: /User.mail and User.email would both be stored as 'mail'/ };
    assert.throws(() => decorate(class User {}, { mail: Boxed, email: Boxed({ storedAs: 'mail' }) }), refusal);
    class Person {
      @Boxed accessor mail = '';
    }
    class User extends Person {
      @Boxed({ storedAs: 'mail' }) accessor email = '';
    }
    assert.throws(() => Shared('User')(User), refusal);
  });

  it('leave objects as they are in another attachment to a shared heap', () => {
    @Shared('Swapped')
    class Swapped {
      @Boxed({ storedAs: 'b', default: 0 }) accessor a = 1;
      @Boxed({ storedAs: 'a' }) accessor b = 2;
    }
    const made = heap.root('swapped', () => heap.new(Swapped));
    const decoded = SharedHeap.attach(heap.handle).root('swapped');
    decoded.a += 10;
    for (const object of [made, decoded]) assert.deepEqual([object.a, toJS(object)], [11, { a: 11, b: 2 }]);
  });

  it('give each object whose constructor leaves a field unassigned its own default', () => {
    const Post = decorate(class Post {}, { tags: Boxed({ default: { list: [], at: new Date(1) } }) }, Shared('Post'));
    const [post, shared] = [new Post(), heap.new(Post)];
    post.tags.list.push('a');
    post.tags.at.setTime(2);
    for (const each of [new Post(), shared]) assert.deepEqual(toJS(each), { tags: { list: [], at: new Date(1) } });
    shared.tags = null;
    assert.equal(shared.tags, null);
  });
});

describe('a @Shared class that is evaluated again', () => {
  function moduleOf(test) {
    const folder = mkdtempSync(join(tmpdir(), 'atom-stm-reload-'));
    test.after(() => rmSync(folder, { recursive: true }));
    globalThis.Shared = Shared;
    return (file, name, version) => {
      const source = `export class Cart { version() { return ${version}; } }${'\n'.repeat(version)}Shared('${name}')(Cart);`;
      writeFileSync(join(folder, file), source);
      return import(`${pathToFileURL(join(folder, file))}?t=${version}`);
    };
  }

  it('takes the place of its earlier version, with a warning only if it is in another file', async (test) => {
    const load = moduleOf(test);
    const { mock } = test.mock.method(process, 'emitWarning', () => {});
    const first = await load('cart.mjs', 'Cart', 1);
    const second = await load('cart.mjs', 'Cart', 2);
    assert.deepEqual([heap.new(first.Cart).version(), heap.new(second.Cart).version(), mock.calls], [1, 2, []]);
    await load('other.mjs', 'Cart', 3);
    const [warning] = mock.calls[0].arguments;
    assert.equal(warning.name, 'DuplicateClassWarning');
    assert.match(warning.message, /other\.mjs.* replaces .*cart\.mjs/);
  });

  it('is told from a namesake that is loaded with it, another class and a subclass', async () => {
    const refusal = { name: 'UsageError', message: /Two classes/ };
    const First = decorate(class Item {}, {}, Shared('Item'));
    assert.throws(() => Shared('Item')(class Item {}), refusal);
    await tick();
    assert.throws(() => Shared('Item')(class Article {}), refusal);
    assert.throws(() => Shared('Item')(class Item extends First {}), refusal);
    assert.throws(() => Shared('atom-stm.TxMap')(class TxMap {}), refusal);
  });
});
