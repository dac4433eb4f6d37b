import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { SANDBOX_PORT } from '../../src/cli/commands/sandbox.ts';
import { buildImage, containerOptions, contextFiles, relocate, seal } from '../support/dockerfile.ts';
import {
  copyWorkTree,
  exec,
  INSTALL_TIMEOUT_MS,
  installTool,
  scratchFolder,
  startProgram,
  startSandboxWith,
} from '../support/packaging.ts';
import { EXAMPLES, openTestbed } from '../support/testbed.ts';

const PATIENCE = { timeout: 90_000, interval: 500 };
const PRIVATE_FILES = ['.env', '.npmrc', '.git/config', 'policies/.gatehouse/targets/hq.json', 'node_modules/a/a.js'];

const scratch = scratchFolder();
const source = join(scratch, 'source');
const { services } = parse(readFileSync('deploy/compose.yaml', 'utf8'), { merge: true });
let image;

beforeAll(async () => {
  await copyWorkTree(source);
  for (const file of PRIVATE_FILES) {
    mkdirSync(dirname(join(source, file)), { recursive: true });
    writeFileSync(join(source, file), '');
  }
  const { context, dockerfile } = services.gatehouse.build;
  image = await buildImage({
    source: join(source, 'deploy', context),
    dockerfile,
    folder: scratch,
    installNode: (major) => installTool(`node@${major}`, scratch),
  });
  const [policies, mountPoint] = services.gatehouse.volumes[0].split(':');
  cpSync(join(source, 'deploy', policies), join(image.root, mountPoint), {
    recursive: true,
    filter: (path) => !path.endsWith('.gatehouse'),
  });
  await seal(image);
}, INSTALL_TIMEOUT_MS);

const inContainer = (command, env) =>
  exec(
    command.map((word) => relocate(image, word)),
    { ...containerOptions(image, env), timeout: PATIENCE.timeout },
  );

/** Starts the default command on a free loopback port. */
async function startDaemon(env) {
  const options = containerOptions(image, { ...env, GATEHOUSE_LISTEN: '127.0.0.1:0' });
  const daemon = startProgram([...image.entrypoint, ...image.command], options);
  await expect.poll(() => daemon.printed.stderr, PATIENCE).toContain('"Started"');
  const [, port] = /"url":"http:\/\/127\.0\.0\.1:(\d+)/.exec(daemon.printed.stderr);
  return { ...daemon, port };
}

it('keeps ledgers, secrets and installed packages out of the build context', () => {
  const files = contextFiles(source);
  expect(files).toContain('src/cli/bin.ts');
  expect(files.filter((file) => PRIVATE_FILES.includes(file))).toEqual([]);
});

it('runs on Node 24 as an unprivileged user, who cannot change the application', async () => {
  expect(await inContainer(['node', '--version'])).toMatch(/^v24\./);
  expect(image.uid).toBeGreaterThan(0);
  expect(await inContainer(['id', '-u'])).not.toBe('0');
  await expect(inContainer(['touch', '/opt/gatehouse/dist/planted.js'])).rejects.toThrow('Permission denied');
  expect(image.packages).toEqual(expect.arrayContaining(['ca-certificates', 'git', 'openssh-client', 'tini']));
  expect(image.env.GATEHOUSE_LISTEN).toBe(`0.0.0.0:${image.port}`);
  expect(existsSync(join(image.root, 'opt/gatehouse/dist/THIRD-PARTY-NOTICES.txt'))).toBe(true);
});

it('converges as the Compose file sets it up, is healthy while it runs, and exits 0 on SIGTERM', async () => {
  const sandbox = await startSandboxWith([...image.entrypoint, ...services.sandbox.command], containerOptions(image));
  // Only the addresses differ from Compose's network: the four ports follow the order of the variables.
  const addresses = Object.entries(sandbox).filter(([name]) => name.endsWith('_URL'));
  const { environment } = services.gatehouse;
  expect(environment).toMatchObject({
    ...sandbox,
    ...Object.fromEntries(addresses.map(([name], index) => [name, `http://sandbox:${SANDBOX_PORT + index}`])),
  });
  const env = { ...environment, ...Object.fromEntries(addresses) };
  const pending = async () => JSON.parse(await inContainer(['gatehouse', 'plan', '--format', 'json'], env)).changes;
  expect(await pending()).not.toEqual([]);

  const daemon = await startDaemon(env);
  await expect.poll(pending, PATIENCE).toEqual([]);
  const checkHealth = (host) => inContainer(image.healthCheck, { GATEHOUSE_LISTEN: `${host}${daemon.port}` });
  for (const host of ['0.0.0.0:', '127.0.0.1:', ':', '']) expect(await checkHealth(host)).toContain('200');

  daemon.child.kill('SIGTERM');
  expect(await daemon.done, daemon.printed.stderr).toBe(0);
  await expect(checkHealth('0.0.0.0:')).rejects.toMatchObject({ code: 1 });
  expect(existsSync(join(image.root, image.volumes[0], 'state/targets/hq.json'))).toBe(true);
});

it('clones a repository onto its volume and applies it', async () => {
  const testbed = await openTestbed();
  testbed.write(EXAMPLES);
  testbed.commit();
  const { uid, gid } = containerOptions(image);
  if (uid) await exec(['chown', '-R', `${uid}:${gid}`, testbed.root]);
  const env = { ...testbed.environment(), GATEHOUSE_DIR: '', GATEHOUSE_REPO: testbed.repo };
  env.GATEHOUSE_STATE = join(image.root, image.volumes[0], 'cloning');

  await inContainer([...image.entrypoint, ...image.command, '--once'], env);
  const { changes } = (await testbed.plan('--state', env.GATEHOUSE_STATE)).json;
  expect([changes, testbed.writes().length > 0]).toEqual([[], true]);
});
