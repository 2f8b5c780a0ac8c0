// The toolchains that take long to install. `TOOLCHAIN=Jest` picks one.
import { test } from 'node:test';
import { Project, pack } from './project.js';
import { addStory, TOOLCHAINS } from './toolchains.js';

const { tarball } = await pack();

for (const [name, { packages, check }] of Object.entries(TOOLCHAINS)) {
  if (packages === undefined || !name.includes(process.env.TOOLCHAIN ?? '')) continue;
  test(name, async () => {
    const project = new Project();
    await project.install(tarball, ...packages);
    addStory(project);
    await check(project);
  });
}
