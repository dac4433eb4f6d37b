import { mkdtempSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeAll, expect, it, vi } from 'vitest';
import { git } from '../support/git.ts';
import {
  copyWorkTree,
  exec,
  INSTALL_TIMEOUT_MS,
  installTool,
  scratchFolder,
  startSandboxWith,
  USER_ENV,
} from '../support/packaging.ts';

vi.setConfig({ testTimeout: INSTALL_TIMEOUT_MS, hookTimeout: INSTALL_TIMEOUT_MS });

const scratch = scratchFolder();
const checkout = join(scratch, 'checkout');
const gitAddress = `git+file://${checkout}`;
const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));
const { version, devDependencies } = readJson('package.json');
const emptyFolder = () => mkdtempSync(join(scratch, 'folder-'));

beforeAll(async () => {
  await copyWorkTree(checkout);
  git(checkout, 'init', '--quiet');
  git(checkout, 'add', '--all');
  git(checkout, 'commit', '--quiet', '--message', 'Copy the work tree');
  await exec(['npm', 'ci'], { cwd: checkout });
}, INSTALL_TIMEOUT_MS);

async function installGlobally(source, env = USER_ENV) {
  const prefix = emptyFolder();
  await exec(['npm', 'install', '-g', '--prefix', prefix, source], { cwd: scratch, env });
  return { command: join(prefix, 'bin/gatehouse'), modules: join(prefix, 'lib/node_modules') };
}

async function installInProject(source) {
  const project = emptyFolder();
  writeFileSync(join(project, 'package.json'), '{}');
  await exec(['npm', 'install', source], { cwd: project });
  return { command: join(project, 'node_modules/.bin/gatehouse'), modules: join(project, 'node_modules') };
}

async function expectWorkingInstall({ command, modules }) {
  expect(readdirSync(modules).filter((name) => !name.startsWith('.'))).toEqual(['gatehouse']);
  const shipped = readdirSync(join(modules, 'gatehouse')).filter((name) => name !== 'README.md');
  expect(shipped.sort()).toEqual(['dist', 'package.json', 'schemas']);

  const options = { cwd: emptyFolder(), env: { PATH: USER_ENV.PATH } };
  await exec([command, 'init'], options);
  Object.assign(options.env, await startSandboxWith([command, 'sandbox'], options));
  const apply = async () => JSON.parse(await exec([command, 'apply', '--yes', '--format', 'json'], options)).changes;
  const created = (await apply()).filter(({ action, result }) => action === 'create' && result === 'done');
  expect(new Set(created.map(({ target }) => target))).toEqual(new Set(['gateway', 'hq', 'tyk']));
  expect(await apply()).toEqual([]);
}

it('builds the command in npm ci, and leaves nothing to commit', async () => {
  // With --no and --offline, a missing build cannot make npx fetch a stranger's package of this name.
  const env = { ...USER_ENV, npm_config_cache: emptyFolder() };
  expect(await exec(['npx', '--no', '--offline', '--', 'gatehouse', '--version'], { cwd: checkout, env })).toBe(
    version,
  );
  expect(git(checkout, 'status', '--porcelain')).toBe('');
  expect(git(checkout, 'ls-files', 'dist')).toBe('');
});

it('locks every dependency by its digest, and names no registry', () => {
  const { '': own, ...locked } = readJson('package-lock.json').packages;
  expect(own.devDependencies).toEqual(devDependencies);
  expect(Object.entries(locked).filter(([, { resolved, integrity }]) => resolved || !integrity)).toEqual([]);
});

it('ships the notices of bundled packages, and not those of the tools', () => {
  const notices = readFileSync(join(checkout, 'dist/THIRD-PARTY-NOTICES.txt'), 'utf8');
  const names = notices.match(/(?<=^==== )\S+/gm);
  expect(names).toEqual(expect.arrayContaining(['@pinojs/redact', 'ical.js', 'pg-types', 'undici', 'yaml']));
  expect(names.filter((name) => ['esbuild', 'nock', 'vitest'].includes(name))).toEqual([]);
  expect(notices).toContain(readFileSync(join(checkout, 'node_modules/undici/LICENSE'), 'utf8').trim());
  expect(notices).not.toContain('carries no text');
});

it('installs from the tarball of npm pack', async () => {
  const destination = emptyFolder();
  const name = await exec(['npm', 'pack', '--silent', '--pack-destination', destination], { cwd: checkout });
  expect(name).toBe(`gatehouse-${version}.tgz`);
  await expectWorkingInstall(await installGlobally(join(destination, name)));
});

it('installs from Git into a project, with its schemas', async () => {
  const installed = await installInProject(gitAddress);
  await expectWorkingInstall(installed);
  const script = "require('gatehouse/schemas/DoorPolicy.json').$schema";
  expect(await exec(['node', '-p', script], { cwd: join(installed.modules, '..') })).toContain('json-schema.org');
});

it.each([10, 11])('installs from Git globally with npm %i', async (major) => {
  const env = { ...USER_ENV, PATH: [await installTool(`npm@${major}`, scratch), USER_ENV.PATH].join(delimiter) };
  expect(await exec(['npm', '--version'], { env })).toMatch(new RegExp(`^${major}\\.`));
  await expectWorkingInstall(await installGlobally(gitAddress, env));
});

it('keeps the link that a global install of a checkout makes', async () => {
  const { command, modules } = await installGlobally(checkout);
  expect(realpathSync(join(modules, 'gatehouse'))).toBe(checkout);
  expect(await exec([command, '--version'])).toBe(version);
});
