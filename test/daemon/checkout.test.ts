import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { driftRate, eventually, gold, rateAt, runDaemon } from '../support/daemon.ts';
import { manifest, token } from '../support/manifests.ts';
import { openTestbed } from '../support/testbed.ts';

async function goldTestbed() {
  const testbed = await openTestbed({ targets: ['tyk'] });
  testbed.declare(gold(1));
  return testbed;
}

function swapLink(link, to) {
  symlinkSync(to, `${link}.new`);
  renameSync(`${link}.new`, link);
}

test('a checkout is read at its HEAD, and the daemon says that it ignores edits', async () => {
  const testbed = await goldTestbed();
  const first = testbed.commit();
  const daemon = await runDaemon(testbed);
  await daemon.converges('tyk', first);
  testbed.declare(gold(2));
  await eventually(() => daemon.logged('Source')[0]?.notice ?? '').toMatch(/Uncommitted edits .* are ignored/);
  expect(rateAt(testbed.tyk)).toBe(1);

  await daemon.converges('tyk', testbed.commit());
  expect([rateAt(testbed.tyk), (await daemon.status()).source.notice]).toEqual([2, undefined]);
  testbed.git('reset', '--hard', first);
  await daemon.converges('tyk', first);
  expect(rateAt(testbed.tyk)).toBe(1);
});

test('--worktree takes edits, and the trailer of a commit that changes no file', async () => {
  const testbed = await goldTestbed();
  testbed.commit();
  testbed.declare(gold(2), token('a'), token('b'));
  const daemon = await runDaemon(testbed, '--worktree');
  await eventually(() => rateAt(testbed.tyk)).toBe(2);
  await daemon.converges('tyk');
  testbed.declare(gold(2));
  await daemon.reaches('tyk', { state: 'held' });
  await daemon.converges('tyk', testbed.commit('Drop two\n\nGatehouse-Allow-Deletes: 2'));
});

test('a plain directory is read once it is quiet, also after another is moved into its place', async () => {
  const testbed = await goldTestbed();
  const daemon = await runDaemon(testbed);
  await daemon.converges('tyk');
  const { _id } = testbed.tyk.policy('gold');
  testbed.write({ 'manifests.yaml': token('other') });
  await fetch(`${daemon.url}/healthz`);
  testbed.write({ 'gold.yaml': gold(2) });
  await eventually(() => rateAt(testbed.tyk)).toBe(2);
  expect(testbed.tyk.policy('gold')._id).toBe(_id);

  cpSync(testbed.dir, `${testbed.dir}.new`, { recursive: true });
  writeFileSync(`${testbed.dir}.new/gold.yaml`, gold(3));
  renameSync(testbed.dir, `${testbed.dir}.old`);
  renameSync(`${testbed.dir}.new`, testbed.dir);
  await eventually(() => rateAt(testbed.tyk)).toBe(3);
  testbed.write({ 'gold.yaml': gold(4) });
  await eventually(() => rateAt(testbed.tyk)).toBe(4);
});

test("git-sync's link is followed, and the last good commit outlives its work tree", async () => {
  const testbed = await openTestbed({ targets: { tyk: { url: { file: 'address' } } } });
  const link = join(testbed.root, 'current');
  let former;
  const sync = (files) => {
    testbed.write({ address: testbed.tyk.url, ...files });
    const commit = testbed.commit();
    testbed.git('worktree', 'add', '--quiet', '--detach', join(testbed.root, commit), commit);
    swapLink(link, commit);
    if (former) testbed.git('worktree', 'remove', '--force', join(testbed.root, former));
    former = commit;
    return commit;
  };
  const first = sync({ 'gold.yaml': gold(1) });
  const daemon = await runDaemon(testbed, '--dir', join(link, 'policies'), '--interval', '200ms');
  await daemon.converges('tyk', first);
  await daemon.converges('tyk', sync({ 'gold.yaml': gold(2) }));

  sync({ 'gold.yaml': 'kind: [' });
  await daemon.refuses(/gold\.yaml:\d+:\d+/);
  driftRate(testbed.tyk);
  await eventually(() => rateAt(testbed.tyk)).toBe(2);
});

test('a ConfigMap mount is followed when its ..data link is swapped', async () => {
  const testbed = await goldTestbed();
  const mount = join(testbed.root, 'mount');
  const project = (version) => {
    cpSync(testbed.dir, join(mount, version), { recursive: true });
    swapLink(join(mount, '..data'), version);
  };
  mkdirSync(mount);
  project('..2026_01');
  for (const name of ['gatehouse.yaml', 'manifests.yaml']) symlinkSync(`..data/${name}`, join(mount, name));
  const daemon = await runDaemon(testbed, '--dir', mount);
  await daemon.converges('tyk');
  testbed.declare(gold(2));
  project('..2026_02');
  rmSync(join(mount, '..2026_01'), { recursive: true });
  await eventually(() => rateAt(testbed.tyk)).toBe(2);
  expect(daemon.logged('not valid')).toEqual([]);
});

test('after a failing AccessTest, and a restart on a bad commit, the last good commit is enforced', async () => {
  const testbed = await goldTestbed();
  const good = testbed.commit();
  let daemon = await runDaemon(testbed);
  await daemon.converges('tyk', good);
  const cases = [{ policy: 'TokenPolicy/gold', api: 'Orders', expect: 'deny' }];
  testbed.declare(gold(2), manifest('AccessTest', 'promise', { cases }));
  testbed.commit();
  await daemon.refuses(/The test promise fails/);
  expect((await daemon.stop()).code).toBe(0);

  testbed.write({ 'gatehouse.yaml': 'targets: [' });
  testbed.commit();
  driftRate(testbed.tyk);
  daemon = await runDaemon(testbed);
  await daemon.converges('tyk', good);
  expect([rateAt(testbed.tyk), (await fetch(`${daemon.url}/readyz`)).status]).toEqual([1, 200]);
  testbed.configure(['tyk']);
  testbed.declare(gold(3));
  await daemon.converges('tyk', testbed.commit());
});

test('a restart on a bad commit recalls a revision that no target has, links and all', async () => {
  const testbed = await openTestbed({ targets: [] });
  testbed.write({
    '.shared/config.yaml': 'version: 1\n',
    '.shared/test.yaml': manifest('ParameterPolicy', 'open', { default: 'allow' }),
  });
  rmSync(join(testbed.dir, 'gatehouse.yaml'));
  symlinkSync('.shared/config.yaml', join(testbed.dir, 'gatehouse.yaml'));
  for (const name of ['a.yaml', 'b.yaml']) symlinkSync('.shared/test.yaml', join(testbed.dir, name));
  const good = testbed.commit();
  const { code, output } = await testbed.run('run', '--once');
  expect(code, output).toBe(0);
  testbed.write({ 'bad.yaml': 'kind: [' });
  testbed.commit();
  const daemon = await runDaemon(testbed);
  await eventually(daemon.status).toMatchObject({ revision: { commit: good, manifests: 1 } });
});

test('--verify-signatures takes only a commit signed by a listed key', async () => {
  const testbed = await goldTestbed();
  const [right, wrong, signers] = ['right', 'wrong', 'signers'].map((name) => join(testbed.root, name));
  for (const key of [right, wrong]) execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', key]);
  const publicKey = readFileSync(`${right}.pub`, 'utf8');
  const sign = (key) =>
    testbed.git(
      '-c',
      'gpg.format=ssh',
      '-c',
      `user.signingKey=${key}`,
      'commit',
      '-S',
      '-a',
      '--allow-empty',
      '-m',
      'Sign',
    );
  const reconcile = () => testbed.run('run', '--once', '--verify-signatures', signers);
  const refused = { code: 1, stderr: expect.stringContaining('is not signed by a key') };

  writeFileSync(signers, publicKey);
  testbed.commit();
  expect(await reconcile()).toMatchObject(refused);
  sign(wrong);
  expect(await reconcile()).toMatchObject(refused);
  expect(testbed.tyk.requests).toEqual([]);
  sign(right);
  expect([(await reconcile()).code, rateAt(testbed.tyk)]).toEqual([0, 1]);

  writeFileSync(signers, `author@example.com ${publicKey}`);
  testbed.declare(gold(2));
  sign(right);
  expect([(await reconcile()).code, rateAt(testbed.tyk)]).toEqual([0, 2]);
  testbed.declare(gold(3));
  testbed.commit();
  expect([await reconcile(), rateAt(testbed.tyk)]).toMatchObject([refused, 2]);
});

test.each([
  [['--interval', 'soon'], '--interval cannot be "soon"'],
  [['--listen', 'nowhere'], '--listen cannot be "nowhere"'],
  [['--branch', 'main'], '--branch goes with --repo'],
  [['--repo', 'remote.git', '--worktree'], '--repo has no work tree'],
  [['--repo', 'remote.git', '--dir', '../up'], 'a path inside the repository'],
  [['--verify-signatures', 'missing'], 'The signers file missing cannot be read'],
  [['--target', 'tyk,tik'], 'There is no target "tik"'],
])('run %j is refused before any request', async (flags, reason) => {
  const testbed = await goldTestbed();
  const { code, output } = await testbed.run('run', '--once', ...flags);
  expect([code, output, testbed.tyk.requests]).toEqual([1, expect.stringContaining(reason), []]);
});
