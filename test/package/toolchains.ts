// The rows of the table in docs/toolchains.md. The settings that they use are the blocks of that page.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { blocksOf } from '../docs/markdown.js';
import { sized } from '../soak/size.js';
import { checkInChromium } from './chromium.js';
import { TYPESCRIPT_7 } from './consumer.js';
import { nodeOfVersion } from './programs.js';
import type { Project } from './project.js';

export interface Toolchain {
  /** What to install beside the package. Those that name nothing need only what examples/ has, and are quick. */
  readonly packages?: readonly string[];
  /** `project` has the fixtures of the story. */
  check(project: Project): Promise<void>;
}

export const MANUAL = readFileSync('docs/toolchains.md', 'utf8');
const STANDARD = { compilerOptions: { target: 'es2022' } };
const NEST = ['@nestjs/common@11', '@nestjs/core@11', '@nestjs/platform-express@11', 'reflect-metadata', 'rxjs'];

export function addStory(project: Project): void {
  for (const file of ['account.ts', 'story.ts', 'main.ts', 'types.ts', 'story.spec.ts']) project.addFixture(file);
}

/** Writes the block of the manual that starts with a comment which names `file`. */
function followManual(project: Project, file: string): void {
  const block = blocksOf(MANUAL).find(({ code }) => code.startsWith(`// ${file}\n`));
  project.write(file, block.code.slice(block.code.indexOf('\n') + 1));
}

/** Checks with standard decorators, and then with legacy ones. */
async function eitherWay(project: Project, check: (legacy: boolean) => Promise<void>): Promise<void> {
  project.write('tsconfig.json', JSON.stringify(STANDARD));
  await check(false);
  followManual(project, 'tsconfig.json');
  await check(true);
}

const tells = async (output: Promise<string>) => assert.equal(await output, 'as expected\n');
const npx = (project: Project, line: string) => project.run('npx', '--no', '--', ...line.split(' '));

async function compileAndRun(project: Project, tsc: string, flags: string, main = 'main'): Promise<void> {
  const always = '--strict --skipDefaultLibCheck --module nodenext --lib es2022,dom --outDir out';
  await project.node(tsc, ...`${always} ${flags} ${main}.ts types.ts`.split(' '));
  await tells(project.node(`out/${main}.js`));
}

function withoutDecorators(project: Project): void {
  project.addFixture('plain-account.ts', 'account.ts');
}

/** For a runtime that looks for no `.ts` file in place of a `.js` one. */
function importByTrueNames(project: Project): void {
  for (const file of ['main.ts', 'story.ts']) rewrite(project, file, ".js'", ".ts'");
}

function rewrite(project: Project, file: string, from: string, to: string): void {
  project.write(file, readFileSync(project.path(file), 'utf8').replaceAll(from, to));
}

/** Runs the manual's program, in which four workers share a box. */
async function countsOnThreads(project: Project, command: string): Promise<void> {
  project.write(
    'count.mjs',
    blocksOf(readFileSync('docs/threads.md', 'utf8')).find(({ code }) => code.includes('new Worker')).code,
  );
  assert.equal(await npx(project, `${command} count.mjs`), '4000\n');
}

export const TOOLCHAINS: Record<string, Toolchain> = {
  'TypeScript 5 and 7': {
    async check(project) {
      const ways = ['--target es2022', '--target es2016', '--target es2022 --experimentalDecorators'];
      for (const flags of [...ways, '--target es2016 --experimentalDecorators']) {
        await compileAndRun(project, TYPESCRIPT_7, flags);
      }
      for (const flags of sized([ways[2]], [ways[1], ways[2]])) {
        await compileAndRun(project, 'node_modules/typescript/bin/tsc', flags);
      }
    },
  },

  'esbuild and tsx': {
    check: (project) =>
      eitherWay(project, async () => {
        await tells(npx(project, 'tsx main.ts'));
        const [entry, outfile] = [project.path('main.ts'), project.path('bundle.cjs')];
        buildSync({
          entryPoints: [entry],
          outfile,
          bundle: true,
          minify: true,
          platform: 'node',
          supported: { 'async-await': false, decorators: false },
        });
        await tells(project.node(outfile));
      }),
  },

  NestJS: {
    packages: [...NEST, 'typescript@5.9.3', '@types/node@20'],
    async check(project) {
      project.addFixture('nest.ts');
      const flags = '--target es2023 --experimentalDecorators --emitDecoratorMetadata --skipLibCheck';
      await compileAndRun(project, 'node_modules/typescript/bin/tsc', flags, 'nest');
    },
  },

  SWC: {
    packages: ['@swc/core@1'],
    async check(project) {
      followManual(project, '.swcrc');
      const { jsc } = JSON.parse(readFileSync(project.path('.swcrc'), 'utf8'));
      const script = `for (const name of ['account', 'story', 'main'])
        fs.writeFileSync(name + '.js', require('@swc/core').transformFileSync(name + '.ts').code);`;
      for (const transform of [jsc.transform, { legacyDecorator: true, useDefineForClassFields: false }]) {
        if (transform.legacyDecorator) rewrite(project, 'account.ts', 'accessor ', '');
        for (const target of [jsc.target, 'es2016']) {
          project.write('.swcrc', JSON.stringify({ jsc: { ...jsc, transform, target }, module: { type: 'commonjs' } }));
          await project.node('--eval', script);
          await tells(project.node('main.js'));
        }
      }
    },
  },

  Vitest: {
    packages: ['vitest@4', 'vite@8', 'esbuild', 'jsdom@26'],
    async check(project) {
      const vitest = async (flags = '') => assert.match(await npx(project, `vitest run --globals${flags}`), /7 passed/);
      followManual(project, 'tsconfig.json');
      await vitest();
      project.write('tsconfig.json', JSON.stringify(STANDARD));
      withoutDecorators(project);
      await vitest();
      await vitest(' --environment=jsdom');
      addStory(project);
      followManual(project, 'vitest.config.mjs');
      await vitest();
    },
  },

  Jest: {
    packages: ['jest@30', 'jest-environment-jsdom@30', 'ts-jest@29', 'typescript@5.9.3'],
    check: (project) =>
      eitherWay(project, async (legacy) => {
        followManual(project, 'jest.config.cjs');
        const { numPassedTests } = JSON.parse(
          await npx(project, `jest --json --no-cache --env=${legacy ? 'jsdom' : 'node'}`),
        );
        assert.equal(numPassedTests, 7);
      }),
  },

  "Node's type stripping": {
    packages: ['tsx@4'],
    async check(project) {
      const node = await nodeOfVersion(24);
      project.write('package.json', '{ "type": "module" }');
      importByTrueNames(project);
      await tells(project.run(node, '--import', 'tsx', 'main.ts'));
      withoutDecorators(project);
      await tells(project.run(node, 'main.ts'));
    },
  },

  Bun: {
    packages: ['bun@1'],
    async check(project) {
      await eitherWay(project, () => tells(npx(project, 'bun main.ts')));
      await countsOnThreads(project, 'bun');
    },
  },

  Deno: {
    packages: ['deno@2'],
    async check(project) {
      importByTrueNames(project);
      await tells(npx(project, 'deno run --no-prompt main.ts'));
      await countsOnThreads(project, 'deno run --allow-read');
    },
  },

  'Vite, in Chromium': { packages: ['playwright-core@1'], check: checkInChromium },
};
