import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { describe, it } from 'node:test';
import { sized } from '../../../../test/soak/size.js';
import { postgres, sqlite } from '../support/databases.js';
import { fail, noteIn, start, storeOf, succeed, using } from './support.js';

/** A dump of version 1, which every later release must load. */
const LINES = [
  '{"dump":"atom-stm","version":1,"format":1,"commits":3,"nextId":9}',
  '{"box":1,"name":"roots","value":[["note",{"$box":2}]]}',
  '{"box":2,"name":"note","value":["thé 🍵",{"$object":3},{"$box":6}]}',
  '{"object":3,"class":"atom-stm.TxSortedMap","boxed":{},"constants":{"nodes":{"root":{"$table":4},"count":{"$table":5},"history":null}}}',
  '{"freed":6}',
  '{"table":4,"count":5}',
  '{"key":1,"value":{"$bigint":"-5"}}',
  '{"key":2,"value":{"$Buffer":["dGVh"]}}',
  '{"end":8}',
];
const DUMP = `${LINES.join('\n')}\n`;
const withValue = (json) => DUMP.replace('{"$bigint":"-5"}', () => json);

const SAVED = {
  'with a byte order mark, CRLF, blank lines and no last line break': `\ufeff\r\n${LINES.join('\r\n \t\r\n')}`,
  'as UTF-16': Buffer.from(`\ufeff${LINES.join('\r\n')}\r\n`, 'utf16le'),
};

const MALFORMED = {
  'nothing in it': ['', 1, /empty/],
  'no first line': [LINES.slice(1).join('\n'), 1, /not the first line/],
  'no last line': [LINES.slice(0, -1).join('\n'), 8, /cut short/],
  'half a line': [DUMP.slice(0, -20), 8, /cut short/],
  'a lost line': [LINES.toSpliced(6, 1).join('\n'), 8, /counts 8 lines before it, and there are 7/],
  'a second dump after it': [`${DUMP}\n${DUMP}`, 11, /follows the last line/],
  'another encoding': [Buffer.from(DUMP, 'latin1'), 3, /UTF-8/],
  'a reference to nothing': [withValue('{"$box":7}'), 7, /id 7, which no line defines/],
  'a reference of the wrong kind': [withValue('{"$box":3}'), 7, /both as object and as box/],
  'an id that was never given out': [withValue('{"$box":9}'), 7, /nextId/],
  'an id that is defined twice': [DUMP.replace('"freed":6', '"freed":2'), 5, /twice/],
  'a freed table in a live collection': [DUMP.replace('"freed":6', '"freed":4'), 5, /is freed, but/],
  'an unknown kind of value': [withValue('{"$\\u001b[2J":1}'), 7, /"\$\\u001b\[2J" is of no kind/],
  'a value that is too deep': [withValue(`${'['.repeat(1e5)}${']'.repeat(1e5)}`), 7, /more than 1024 levels/],
  'keys out of order': [DUMP.replace('"key":2', '"key":0'), 8, /do not rise/],
  'roots that are no list': [DUMP.replace('[["note",{"$box":2}]]', '{}'), 2, /roots are not a list/],
  ...sized(
    {},
    {
      'a line that is no object': [DUMP.replace('{"freed":6}', '[6]'), 5, /not a JSON object/],
      'a stray key': [DUMP.replace('"name":"note"', '"nmae":"note"'), 3, /stray key, "nmae"/],
      'an entry without a table': [LINES.toSpliced(5, 1).join('\n'), 6, /follows no table/],
      'keys of two types': [DUMP.replace('"key":2', '"key":"2"'), 8, /not all numbers/],
      'a key that is an array': [DUMP.replace('"key":2', '"key":[]'), 8, /neither a primitive/],
      'a bad bigint': [withValue('{"$bigint":""}'), 7, /no bigint/],
      'a bad date': [withValue('{"$date":"01/02/2024"}'), 7, /date/],
      'bad base64': [withValue('{"$Buffer":["!"]}'), 7, /base64/],
      'half an element': [withValue('{"$Int32Array":["dGVh"]}'), 7, /3 bytes are no Int32Array/],
      'a hole outside an array': [withValue('{"$hole":true}'), 7, /\$hole/],
      'lost pieces': [withValue('{"$pieces":1}'), 7, /pieces/],
      'migrations in format 1': [DUMP.replace('["note"', '["atom-stm migrations"'), 2, /claims format 1/],
    },
  ),
};

describe('load', { concurrency: 2 }, () => {
  for (const [how, input] of Object.entries(SAVED)) {
    it(`takes a dump that was saved ${how}`, async () => {
      const to = await sqlite.create();
      await succeed(['load', to], input);
      await using(to, (heap) => {
        const [text, map] = heap.root('note');
        assert.deepEqual([text, ...map.values()], ['thé 🍵', -5n, Buffer.from('tea')]);
      });
      assert.equal(await succeed(['dump', to]), DUMP);
    });
  }

  for (const [what, [input, line, cause]] of Object.entries(MALFORMED)) {
    it(`refuses a dump with ${what}, names the line and makes no file`, async () => {
      const to = await sqlite.create();
      assert.match(await fail(['load', to], new RegExp(`at line ${line}: `), input), cause);
      assert.ok(!['', '-wal', '-shm'].some((end) => existsSync(to + end)));
    });
  }

  it('refuses a line that is too long before it ends', async () => {
    const { child, ended } = start(['load', await sqlite.create()]);
    child.stdin.write(`${LINES[0]}\n${'x'.repeat(2 ** 24 + 2)}`);
    assert.match((await ended).stderr, /at line 2: it has more than 16,777,216 characters/);
  });

  it('refuses a later version or format', async () => {
    await fail(['load', await sqlite.create()], /version 2.*Upgrade/, DUMP.replace('"version":1', '"version":2'));
    await fail(['load', await sqlite.create()], /format 99.*Upgrade/, DUMP.replace('"format":1', '"format":99'));
  });

  it('leaves a database as it was when it refuses a dump', async () => {
    const to = await storeOf(postgres, 'old');
    await fail(['load', to], /--force/, DUMP);
    await fail(['load', to, '--force'], /cut short/, DUMP.slice(0, -5));
    await fail(['load', to, '--name', 'new'], /cut short/, DUMP.slice(0, -5));
    assert.equal(await noteIn(to), 'old');
    await assert.rejects(noteIn(to, { name: 'new' }), { reason: 'missing' });
  });
});
