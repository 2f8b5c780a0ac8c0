// The checks of the package that download the most.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { checkCommand, checkCompiles, TYPESCRIPT_7 } from './consumer.js';
import { freshClone, Project, pack } from './project.js';

test('npm builds the package when it installs it from a git URL', async () => {
  const repository = await freshClone();
  assert.ok(!existsSync(repository.path('dist')));

  const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  await repository.run('git', 'init');
  await repository.run('git', 'add', '.');
  await repository.run('git', ...author, 'commit', '--message', 'The working tree');

  const app = new Project();
  await app.install(`git+${pathToFileURL(repository.folder)}`);
  await checkCommand(app);
  await checkCompiles(app, TYPESCRIPT_7, 'program');
});

test('publint and attw find nothing wrong with the tarball', async () => {
  const { tarball } = await pack();
  const tools = new Project();
  await tools.install('publint@0.3.25', '@arethetypeswrong/cli@0.18.5');
  assert.match(await tools.run('npx', '--no', '--', 'publint', '--strict', tarball), /All good/);
  assert.match(await tools.run('npx', '--no', '--', 'attw', tarball), /No problems found/);
});
