// A user's project: a folder outside the repository, into which plain npm installs the package.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

// An `npx` that started the tests leaves its own arguments and folder in the environment, where another would obey them.
// pnpm leaves word that nothing needs installing.
const INHERITED = /^(p?npm_config_(package|call|local_prefix|verify_deps_before_run)|NODE_TEST_CONTEXT|NODE_PATH)$/i;
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED.test(name)));

/** Runs a command and returns its standard output. It must succeed. */
export function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    const certs = command === process.execPath ? undefined : process.env.CERTS_FOR_NPM;
    execFile(command, args, { cwd, env: { NODE_EXTRA_CA_CERTS: certs, ...env }, timeout: 240_000 }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

const folders: string[] = [];
process.once('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

export class Project {
  readonly folder = realpathSync(mkdtempSync(join(tmpdir(), 'atom-stm-')));

  constructor() {
    folders.push(this.folder);
  }

  path(file: string): string {
    return join(this.folder, file);
  }

  write(file: string, text: string): void {
    writeFileSync(this.path(file), text);
  }

  /** Copies in a file of test/package/fixtures. */
  addFixture(file: string, as = file): void {
    cpSync(join('test/package/fixtures', file), this.path(as));
  }

  run(command: string, ...args: string[]): Promise<string> {
    return run(this.folder, command, ...args);
  }

  node(...args: string[]): Promise<string> {
    return this.run(process.execPath, ...args);
  }

  /** `--prefix` keeps npm from taking a folder above an empty one for the project. */
  install(...packages: string[]): Promise<string> {
    return this.run('npm', 'install', '--prefix=.', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
  }
}

/** What a clone would have, if the working tree were committed. */
export async function freshClone(): Promise<Project> {
  const clone = new Project();
  const listed = await run('.', 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of listed.split('\0').filter(existsSync)) cpSync(file, clone.path(file));
  return clone;
}

/** Packs the package as it has been built. */
export async function pack(): Promise<{ tarball: string; files: string[] }> {
  const { folder } = new Project();
  const output = await run('.', 'npm', 'pack', '--json', '--ignore-scripts', '--pack-destination', folder);
  const [{ filename, files }] = Object.values<{ filename: string; files: { path: string }[] }>(JSON.parse(output));
  return { tarball: join(folder, filename), files: files.map(({ path }) => path) };
}
